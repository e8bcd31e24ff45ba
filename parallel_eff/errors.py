"""The two ways in which the program gives up with a message and no traceback."""


class InputError(ValueError):
    """A refusal before work starts; the message names the place and the cause. Exit status 2."""


class RunError(RuntimeError):
    """A failure after work has started; finished tasks stay stored. Exit status 1."""
