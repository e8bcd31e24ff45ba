"""Writing files that many jobs share. Renaming is atomic on NFS and Lustre too; no lock is used."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(path: Path, durable: bool = True, overwrite: bool = True) -> Iterator[BinaryIO]:
    """A stream that becomes `path` only once it is whole. `durable` waits for the disk first."""
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as stream:
            yield stream
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        if not overwrite:
            with suppress(OSError):  # it exists, or the file system has no hard links
                os.link(draft, path)
        if overwrite or not path.exists():
            os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` by `data`, so that a reader sees all of it or none."""
    with replacing(path) as stream:
        stream.write(data)
