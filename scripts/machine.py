"""Running programs, and Debian's packages with or without root."""

import grp
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

# The usual groups of those who may use sudo. Others are never asked for a password.
_ADMINISTRATORS = ("sudo", "wheel", "admin")


def say(text: str) -> None:
    print("setup: " + text, flush=True)


def succeeds(*command: object, **options: Any) -> bool:
    """Run a program in the user's sight."""
    try:
        return subprocess.call([str(word) for word in command], **options) == 0
    except OSError:
        return False


def output(*command: object, **options: Any) -> "str | None":
    """What a program prints, or None if it fails."""
    try:
        words = [str(word) for word in command]
        return subprocess.check_output(words, stderr=subprocess.DEVNULL, **options).decode().strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def as_root() -> "list[str] | None":
    """The words that run a command as root, or None if there are none."""
    if os.geteuid() == 0:
        return []
    if output("sudo", "-n", "true") is not None:
        return ["sudo"]
    groups = [group.gr_name for group in grp.getgrall() if group.gr_gid in os.getgroups()]
    if shutil.which("sudo") and sys.stdin.isatty() and set(groups) & set(_ADMINISTRATORS):
        say("sudo lets apt-get install PETSc in a minute; without it set-up finds another way")
        return ["sudo"] if succeeds("sudo", "-v") else None
    return None


def apt_install(packages: "tuple[str, ...]") -> bool:
    """Whether the packages could be installed."""
    prefix = as_root() if shutil.which("apt-get") else None
    if prefix is None:
        return False
    say("installing with apt-get, which takes a minute or two: " + " ".join(packages))
    apt = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    apt += ["-o", "DPkg::Lock::Timeout=300"]
    succeeds(*apt, "update")  # it fails if any one source does, and the rest may still serve
    install = ["install", "-y", "--no-install-recommends", *packages]
    return succeeds(*apt, *install, stdout=subprocess.DEVNULL)


def apt_unpack(package: str, folder: str) -> bool:
    """Whether the package's files could be put in the folder. It needs no root."""
    lists = Path(folder, "lists")
    (lists / "partial").mkdir(parents=True)
    apt = ["apt-get", "-qq", "-o", f"Dir::State::Lists={lists}", "-o", f"Dir::Cache={folder}"]
    output(*apt, "update")
    output(*apt, "download", package, cwd=folder)
    return any(succeeds("dpkg-deb", "-x", deb, folder) for deb in Path(folder).glob("*.deb"))
