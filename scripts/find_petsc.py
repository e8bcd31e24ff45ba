"""Gives the environment a petsc4py and a slepc4py, by the cheapest way that works."""

import os
import shutil
import sys
from pathlib import Path

from environment import Environment
from machine import apt_install, as_root, output, say

DEBIAN_LIBRARIES = Path("/usr/lib")
DEBIAN_PYTHON = "/usr/bin/python3"
DEBIAN_PACKAGES = (
    "python3-petsc4py-real",
    "python3-slepc4py-real",
    "openmpi-bin",
    "libopenblas0-pthread",
)

_LOAD = "import petsc4py.lib, slepc4py.lib; petsc4py.lib.ImportPETSc(); slepc4py.lib.ImportSLEPc()"
_TAG = "import sys; print(sys.implementation.cache_tag)"
_LOCATE = """
import os, petsc4py, slepc4py
for package in (petsc4py, slepc4py):
    print(os.path.dirname(os.path.dirname(package.__file__)))
"""


def located(python: object) -> "list[str]":
    """The folders from which this Python imports the two packages; none if it does not."""
    return (output(python, "-c", _LOCATE) or "").splitlines()


def preferred_pythons() -> "list[str]":
    """Debian's packages serve Debian's Python alone, so that one goes first if they are the way."""
    tag = output(DEBIAN_PYTHON, "-c", _TAG)
    if tag in (None, sys.implementation.cache_tag) or located(sys.executable):
        return []
    within_reach = _debian_folders(tag) or (shutil.which("apt-get") and as_root() is not None)
    return [DEBIAN_PYTHON] if within_reach else []


def loads(environment: Environment) -> bool:
    """Whether the compiled modules load. That starts neither PETSc nor MPI."""
    return environment.ask(_LOAD) is not None


def numpy_constraints(environment: Environment) -> "list[str]":
    """What keeps pip from moving NumPy to a version that petsc4py was not built for."""
    major = environment.ask("import petsc4py, numpy; print(numpy.__version__.split('.')[0])")
    return ["numpy<2"] if major == "1" else []


def provide(environment: Environment, choice: str) -> bool:
    """Whether the environment has PETSc and SLEPc in the end."""
    if loads(environment):
        return True
    if choice == "auto" and (_take_present(environment) or _take_debian(environment)):
        return True
    return choice != "none" and _build(environment, insist=choice == "pypi")


def _take_present(environment: Environment) -> bool:
    """From PYTHONPATH, as an environment module sets it, or from the Python that runs set-up."""
    return _link(environment, located(environment.python)) or _link(
        environment, located(sys.executable)
    )


def _take_debian(environment: Environment) -> bool:
    tag = environment.ask(_TAG)
    is_installed = _debian_folders(tag) and shutil.which("mpirun")
    if not is_installed and output(DEBIAN_PYTHON, "-c", _TAG) == tag:
        apt_install(DEBIAN_PACKAGES)
    return any(_link(environment, folders) for folders in _debian_folders(tag))


def _debian_folders(tag: "str | None") -> "list[list[str]]":
    """The pairs of folders built for this Python: real builds first, since they are faster."""
    pairs = []
    for scalar in ("real", "complex"):
        pattern = f"petscdir/*/*-{scalar}/lib/python3/dist-packages/petsc4py/lib/PETSc.{tag}-*.so"
        for module in sorted(DEBIAN_LIBRARIES.glob(pattern), reverse=True):
            petsc = module.parents[2].relative_to(DEBIAN_LIBRARIES)
            slepc = str(petsc).replace("petsc", "slepc")
            if (DEBIAN_LIBRARIES / slepc / "slepc4py").is_dir():
                pairs.append([str(DEBIAN_LIBRARIES / folder) for folder in (petsc, slepc)])
    return pairs


def _link(environment: Environment, folders: "list[str]") -> bool:
    """Put the folders on the environment's path with a NumPy that suits them, or leave no trace."""
    if not folders:
        return False
    path_file = environment.site_packages() / "petsc.pth"
    path_file.write_text("".join(folder + "\n" for folder in dict.fromkeys(folders)))
    # Versions before 3.21 predate NumPy 2; later ones depend on how they were built.
    version = environment.ask("import petsc4py; print(petsc4py.__version__)") or "0.0"
    is_old = [int(part) for part in version.split(".")[:2]] < [3, 21]
    for numpy in ["numpy<2", "numpy>=2"] if is_old else ["numpy", "numpy<2"]:
        if environment.install(numpy) and loads(environment):
            say(f"using petsc4py {version} from {folders[0]}")
            return True
    path_file.unlink()
    say(f"the petsc4py in {folders[0]} does not load in .venv")
    return False


def can_build(environment: Environment) -> bool:
    """Whether an MPI compiler and Python's headers are there."""
    headers = Path(environment.ask("import sysconfig; print(sysconfig.get_path('include'))"))
    return bool(shutil.which("mpicc")) and (headers / "Python.h").exists()


def _build(environment: Environment, insist: bool) -> bool:
    failed = environment.folder / "petsc-build-failed"
    if not insist and (failed.exists() or not can_build(environment)):
        return False
    say(
        "building PETSc and SLEPc from PyPI, which takes 10 to 30 minutes. To go without them, "
        "interrupt this and add PETSC=none to the make command."
    )
    # Not all versions name what their build needs, and SLEPc's looks for patchelf on PATH.
    os.environ["PATH"] += os.pathsep + str(environment.python.parent)
    steps = (["numpy", "patchelf"], ["petsc"], ["slepc"])
    # The bindings only pass calls on. Optimised, they compile for many minutes, in over 7 GB.
    plain = {"CFLAGS": os.environ.get("CFLAGS", "") + " -O0 -g0"}
    built = all(environment.install(*step) for step in steps)
    if built and environment.install("petsc4py", "slepc4py", **plain) and loads(environment):
        return True
    failed.touch()
    say("the build failed; `make setup PETSC=pypi` tries it again")
    return False
