"""Users' words in messages, with the nearest valid spelling."""

import difflib
from collections.abc import Iterable

_LONGEST_QUOTE = 60
_LONGEST_LIST = 24


def quoted(value: object) -> str:
    """A value as it stands in a message: on one line, short, and free of control characters."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def unknown(kind: str, name: str, valid: Iterable[str]) -> str:
    """Says that `name` is no `kind`, and offers the nearest valid name or else all of them."""
    names = list(valid)
    start = f"unknown {kind} {quoted(name)}"
    if not names:
        return f"{start}; there are none"
    folded = name[:_LONGEST_QUOTE].casefold()
    likeness = [difflib.SequenceMatcher(None, folded, n.casefold()).ratio() for n in names]
    if max(likeness) >= 0.6:
        return f"{start}; did you mean {quoted(names[likeness.index(max(likeness))])}?"
    more = ", ..." if len(names) > _LONGEST_LIST else ""
    return f"{start}; choose from {', '.join(map(quoted, names[:_LONGEST_LIST]))}{more}"
