"""Writing to the terminal: JSON, tables, numbers with errors, and warnings."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click
import numpy as np

if TYPE_CHECKING:
    from parallel_eff.analysis.result import Result


def emit_json(content: Mapping[str, Any]) -> None:
    """Print one JSON object. Complex numbers become [re, im], and what is not finite null."""
    click.echo(json.dumps(_plain(content), allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [_plain(value.real), _plain(value.imag)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """Users' text with its control characters written out, so that a terminal obeys none."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def emit_warnings(warnings: Iterable[str]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        click.echo(f"warning: {printable(warning)}", err=True)


def emit_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print right-aligned columns, one line a row however narrow the terminal is."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    click.echo("\n".join("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines))


def with_error(value: float, error: float) -> str:
    """The value to the digits that its error allows, as in 0.4184(94); ten digits at most."""
    if not math.isfinite(error):
        return f"{value:.6g}(inf)"
    floor = 1e-9 * abs(value)
    if error <= floor:
        return f"{value:.10g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{round(value, decimals) + 0.0:.{decimals}f}({math.ceil(error * 10**decimals - 1e-9)})"


def value_columns(value: complex, error: float) -> list[str]:
    """The real part, the imaginary part and the error of a matrix element."""
    parts = [part if abs(part) > 1e-10 * abs(value) else 0.0 for part in (value.real, value.imag)]
    return [*(f"{part:.8g}" for part in parts), f"{error:.1e}"]


def vector_text(vector: Iterable[float]) -> str:
    """As in (1.571, 0)."""
    return "(" + ", ".join(f"{round(float(x), 10) + 0.0:.4g}" for x in vector) + ")"


def provenance(result: "Result") -> dict[str, Any]:
    """The JSON keys that say what made a result."""
    return {
        "max_spins": result.max_spins,
        "smoothing": result.smoothing,
        "rule": result.rule,
        "energy_unit": result.energy_unit,
        "warnings": result.warnings,
    }


def emit_heading(result: "Result") -> None:
    """Print the same in words."""
    unit = f"; energies in {result.energy_unit}" if result.energy_unit else ""
    click.echo(printable(f"{result.name}: {result.max_spins} spins, {result.rule}{unit}"))
    if len(result.orders) < 3:
        click.echo("With fewer than three orders the errors are rough, and on the safe side.")
