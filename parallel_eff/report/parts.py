"""What a section of the report is made of. The template escapes all of it."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from parallel_eff.report.style import render

Part = dict[str, Any]  # `kind` names a branch of the template


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it."""

    title: str
    parts: Sequence[Part]


def text(words: str) -> Part:
    """A paragraph."""
    return {"kind": "text", "text": words}


def cautions(messages: Iterable[str]) -> Part:
    """A list that stands out."""
    return {"kind": "cautions", "messages": list(messages)}


def facts(pairs: Iterable[tuple[str, object]]) -> Part:
    """Names with their values."""
    return {"kind": "facts", "pairs": list(pairs)}


def table(
    header: Sequence[str], rows: Sequence[Sequence[object]], most: int = 40, align: str = "right"
) -> Part:
    """The first rows of a table; the page says how many are left out."""
    return {
        "kind": "table",
        "header": header,
        "rows": rows[:most],
        "total": len(rows),
        "align": align,
    }


def picture(figure: Figure, caption: str) -> Part:
    """A figure, embedded as PNG."""
    data = b64encode(render(figure, "png")).decode()
    width = round(96 * figure.get_figwidth())
    return {"kind": "picture", "data": data, "width": width, "caption": caption}


def code(content: str, download: str | None = None) -> Part:
    """Verbatim text, which the reader can save under the name `download`."""
    data = b64encode(content.encode(errors="replace")).decode()
    return {"kind": "code", "text": content, "download": download, "data": data}


def folded(summary: str, *parts: Part) -> Part:
    """Parts that open on a click."""
    return {"kind": "folded", "summary": summary, "parts": parts}
