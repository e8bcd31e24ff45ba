"""`parallel-eff report`: one HTML page on a run or a sweep."""

from pathlib import Path

import click

from parallel_eff.cli.export import emit_files
from parallel_eff.cli.values import max_range_option


@click.command("report")
@click.argument("folder", metavar="DIR")
@click.option("-o", "--output", metavar="FILE", help="The page.  [default: DIR/report.html]")
@max_range_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(folder: str, output: str | None, max_range: float | None, as_json: bool) -> None:
    """Write one self-contained HTML page on a run or a sweep."""
    from parallel_eff.report.page import write_report
    from parallel_eff.report.source import open_source

    source = open_source(folder)
    file = source.folder / "report.html" if output is None else Path(output).expanduser()
    write_report(source, file, max_range)
    emit_files([file], source.warnings, as_json)
