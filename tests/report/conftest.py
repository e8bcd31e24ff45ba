import pytest
from launching import answer, call, failure


@pytest.fixture
def command(capsys):
    """Runs the program with --json: its output, or with a `status` the message of its refusal."""

    def run(*arguments, status=0):
        done = call(capsys, *arguments, "--json")
        return failure(done, status) if status else answer(done)

    return run
