"""What all figures share. None of it touches pyplot or Matplotlib's global settings."""

import warnings
from io import BytesIO
from os import PathLike
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parallel_eff.errors import InputError

BLUE, PALE_BLUE, RED, GREY = "#1f5fa8", "#d9e5f3", "#c8442c", "#8a8f98"
_FORMATS = ("png", "pdf", "svg", "eps", "jpg")


def new_figure(width: float = 6.4, height: float = 4.0) -> Figure:
    """An empty figure, its size in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def plain(text: str, longest: int = 70) -> str:
    """Users' text as a label: on one line, cut to length, and never read as mathtext."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return text.replace("$", r"\$")


def with_unit(quantity: str, energy_unit: str) -> str:
    """An axis label."""
    return f"{quantity} ({plain(energy_unit, 20)})" if energy_unit else quantity


def tidy(axes: Axes) -> Axes:
    """Plain numbers on the axes, and no frame above or to the right."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False)
    return axes


def save(figure: Figure, file: str | PathLike[str]) -> None:
    """Write a figure in the format that the file's suffix names."""
    file = Path(file)
    kind = file.suffix[1:].lower()
    if kind not in _FORMATS:
        raise InputError(f"{file}: a plot's name must end in .{', .'.join(_FORMATS)}")
    if file.is_dir():
        raise InputError(f"{file}: is a folder; a plot needs a file name")
    picture = render(figure, kind)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(picture)


def render(figure: Figure, kind: str) -> bytes:
    """A figure as the content of a file."""
    buffer = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names, in any script
        figure.savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()
