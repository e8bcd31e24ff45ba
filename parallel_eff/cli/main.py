"""The entry point: finds the command, and turns failures into one message and an exit status."""

import sys
from importlib import import_module

import click

from parallel_eff.errors import InputError, RunError
from parallel_eff.version import VERSION

# Each is the `command` of the module of that name here. Modules load only when their command runs.
COMMANDS = {
    "run": "Solve the clusters of a model, sum them and print a summary.",
    "plan": "List the tasks of a run with their memory and time, without solving.",
    "status": "Show which tasks of a run are done and which are missing.",
    "reduce": "Sum the clusters that a run or its shards have stored.",
    "sweep": "Run a grid of parameter values through one queue.",
    "submit": "Write and submit a Slurm or PBS job for a run.",
    "bands": "Print or plot band energies with their errors.",
    "hoppings": "Print the effective Hamiltonian in real space.",
    "chern": "Print the Chern numbers of each isolated group of bands.",
    "report": "Write one self-contained HTML page on a run or a sweep.",
    "export": "Write the effective Hamiltonian for other programs.",
    "models": "List the built-in models, or print one.",
    "doctor": "Check the installation.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return import_module(f"parallel_eff.cli.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="parallel-eff")
def program() -> None:
    """Effective Hamiltonians of spin models, by linked-cluster expansion."""


def main() -> None:
    """Run the command line."""
    try:
        program(prog_name="parallel-eff")
    except (InputError, RunError, OSError) as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
