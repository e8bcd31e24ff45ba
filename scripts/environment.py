"""The virtual environment: its Python, its pip and the project's packages."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from machine import apt_unpack, output, say, succeeds

OLDEST_PYTHON = (3, 11)

# Building any of these takes long and needs more than a compiler.
_WHEELS_ONLY = "numpy,scipy,numba,llvmlite,h5py,matplotlib,igraph"


def python_version(python: object) -> "tuple[int, ...]":
    """(major, minor), or () if it does not run."""
    text = output(python, "-c", "import sys; print(*sys.version_info[:2])")
    return tuple(map(int, (text or "").split()))


def choose_python(preferred: "Sequence[str]" = ()) -> str:
    """The first that is new enough: of those preferred, this one, and those on PATH."""
    named = [f"python3.{minor}" for minor in range(OLDEST_PYTHON[1], 20)]
    for python in (*preferred, sys.executable, *named):
        if python_version(python) >= OLDEST_PYTHON:
            return python
    sys.exit(
        "setup: Python 3.11 or newer is needed. Load or install one, "
        "then run `make setup PYTHON=/path/to/python3`."
    )


class Environment:
    """The folder .venv of a checkout. One that exists is never deleted or rebuilt."""

    def __init__(self, checkout: Path) -> None:
        self.checkout = Path(checkout)
        self.folder = self.checkout / ".venv"
        self.python = self.folder / "bin" / "python"

    def exists(self) -> bool:
        return os.path.lexists(self.python)

    def create(self, python: str) -> None:
        say(f"creating .venv with {python}")
        if not succeeds(python, "-m", "venv", "--without-pip", self.folder):
            sys.exit(f"setup: {python} could not create {self.folder}")

    def ask(self, code: str) -> "str | None":
        """What the code prints in the environment, or None if it fails."""
        return output(self.python, "-c", code)

    def site_packages(self) -> Path:
        return Path(self.ask("import sysconfig; print(sysconfig.get_path('purelib'))"))

    def ensure_pip(self) -> None:
        if python_version(self.python) < OLDEST_PYTHON:
            sys.exit("setup: the Python of .venv is gone or older than 3.11; delete .venv")
        if self.ask("import pip") is not None or output(self.python, "-m", "ensurepip"):
            return
        # Debian keeps ensurepip in python3-venv, which may be missing. Only pip's wheel is needed.
        say("this Python has no ensurepip; taking pip from Debian's python3-pip-whl")
        with tempfile.TemporaryDirectory() as folder:
            apt_unpack("python3-pip-whl", folder)
            for wheel in Path(folder).glob("usr/share/python-wheels/pip-*.whl"):
                if succeeds(self.python, wheel / "pip", "install", "-q", "--no-index", wheel):
                    return
        sys.exit("setup: found no pip. An administrator can add it: apt-get install python3-venv")

    def install(self, *requirements: str, **variables: str) -> bool:
        """Whether pip could install them, with these further environment variables."""
        options = ["-q", "--disable-pip-version-check", "--prefer-binary"]
        options += ["--only-binary", _WHEELS_ONLY]
        pip = [self.python, "-m", "pip", "install", *options]
        return succeeds(*pip, *requirements, env={**os.environ, **variables})

    def install_project(self, extra: str, *constraints: str) -> None:
        """Install the checkout, editable, unless that was done with the same requirements."""
        inputs = [(self.checkout / "setup.cfg").read_bytes(), self.checkout, constraints]
        digest = hashlib.sha256(repr(inputs).encode()).hexdigest()
        stamp = self.folder / f"installed-{extra}"
        if stamp.exists() and stamp.read_text() == digest:
            return
        say(f"installing parallel-eff with its libraries and {extra} tools")
        if not self.install("-e", f"{self.checkout}[{extra}]", *constraints):
            sys.exit("setup: pip failed, for the reason above; `make setup` resumes from here")
        stamp.write_text(digest)
