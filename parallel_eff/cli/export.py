"""`parallel-eff export`: the effective Hamiltonian as files for other programs."""

from pathlib import Path

import click

from parallel_eff.cli.printing import emit_json, emit_warnings, printable
from parallel_eff.cli.values import max_range_option


@click.command("export")
@click.argument("folder", metavar="DIR")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["csv", "json", "wannier90"], case_sensitive=False),
    default="csv",
    show_default=True,
    help="wannier90 is what PythTB and other tight-binding programs read.",
)
@click.option("-o", "--output", metavar="FOLDER", help="Where the files go.  [default: DIR]")
@max_range_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    folder: str, kind: str, output: str | None, max_range: float | None, as_json: bool
) -> None:
    """Write the effective Hamiltonian of a run or a sweep for other programs."""
    from parallel_eff.report.export import export
    from parallel_eff.report.source import open_source

    source = open_source(folder)
    target = source.folder if output is None else Path(output).expanduser()
    files = export(source, kind, target, max_range)
    emit_files(files, source.warnings, as_json)


def emit_files(files: list[Path], warnings: list[str], as_json: bool) -> None:
    """Say what was written."""
    emit_warnings(warnings)
    if as_json:
        emit_json({"files": list(map(str, files)), "warnings": warnings})
    else:
        click.echo("\n".join(f"wrote {printable(str(file))}" for file in files))
