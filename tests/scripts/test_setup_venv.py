"""Set-up with a real venv, and stand-ins for pip, apt-get, sudo and the PETSc packages."""

import os
import shutil
import sys
import venv

import environment
import find_petsc
import on_two_ranks
import pytest
import setup_venv

TAG = sys.implementation.cache_tag

# Installing NumPy or PETSc leaves a package behind. Words in the file `broken` make pip fail.
PIP = """
import pathlib, shutil, sys
site, words = pathlib.Path(__file__).parents[1], sys.argv[1:]
log("pip", *words[words.index("--only-binary") + 2 :], *os.environ.get("CFLAGS", "").split())
if set(words) & set((home / "broken").read_text().split()):
    sys.exit(1)
if "numpy<2" in words or "numpy>=2" in words or "numpy" in words:
    (site / "numpy.py").write_text(f"__version__ = '{1 if 'numpy<2' in words else 2}.0'")
if "slepc4py" in words:
    shutil.copytree(home / "pypi", site, dirs_exist_ok=True)
"""
APT_GET = """
log("apt-get", *[word for word in sys.argv if word in ("update", "install")])
if "install" in sys.argv:
    shutil.copytree(home / "debian", home / "lib", dirs_exist_ok=True)
    (home / "bin/mpirun").touch(0o755)
"""


def write_package(folder, name, version, numpy):
    """A petsc4py or slepc4py whose compiled part loads with that major version of NumPy only."""
    (folder / name / "lib").mkdir(parents=True)
    (folder / name / "__init__.py").write_text(f"__version__ = '{version}'")
    (folder / name / f"lib/PETSc.{TAG}-x86_64-linux-gnu.so").touch()
    (folder / name / "lib/__init__.py").write_text(
        f"import numpy\nassert numpy.__version__ == '{numpy}.0'\nImportPETSc = ImportSLEPc = dict"
    )


class Machine:
    def __init__(self, home, monkeypatch):
        self.home, self.patch = home, monkeypatch
        self.env = environment.Environment(home)
        for name in ("bin", "lib"):
            (home / name).mkdir()
        for name in ("log", "broken", "setup.cfg"):
            (home / name).touch()
        for library in ("petsc", "slepc"):
            folder = f"{library}dir/{library}3.18/x86_64-linux-gnu-real/lib/python3/dist-packages"
            write_package(home / "debian" / folder, f"{library}4py", "3.18.5", numpy=1)
            write_package(home / "pypi", f"{library}4py", "3.26.2", numpy=2)
        for name in ("base", ".venv"):
            venv.create(home / name, symlinks=True)
        self.python = str(home / "base/bin/python")
        self.header = (
            f"#!{self.python}\nimport os, pathlib, shutil, sys\n"
            f"home = pathlib.Path({str(home)!r})\n"
            "def log(*words):\n    with open(home / 'log', 'a') as file: print(*words, file=file)\n"
        )
        pip = self.env.site_packages() / "pip"
        pip.mkdir()
        (pip / "__init__.py").touch()
        (pip / "__main__.py").write_text(self.header + PIP)
        (home / "bin/env").symlink_to(shutil.which("env"))
        self.tool("apt-get", APT_GET)
        monkeypatch.setenv("PATH", str(home / "bin"))
        monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
        for name in ("PYTHONPATH", "CFLAGS"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setattr(os, "geteuid", lambda: 1000)
        monkeypatch.setattr(sys, "executable", self.python)
        monkeypatch.setattr(find_petsc, "DEBIAN_LIBRARIES", home / "lib")
        monkeypatch.setattr(find_petsc, "DEBIAN_PYTHON", self.python)
        monkeypatch.setattr(find_petsc, "can_build", lambda _: bool(shutil.which("mpicc")))
        monkeypatch.setattr(setup_venv, "CHECKOUT", home)

    def tool(self, name, code=""):
        (self.home / "bin" / name).write_text(self.header + code)
        (self.home / "bin" / name).chmod(0o755)

    def setup(self, *arguments):
        """The commands that it runs."""
        (self.home / "log").write_text("")
        self.patch.setattr(sys, "argv", ["setup_venv.py", *arguments])
        setup_venv.main()
        return (self.home / "log").read_text().replace(str(self.home), ".").splitlines()


@pytest.fixture
def machine(tmp_path, monkeypatch):
    return Machine(tmp_path, monkeypatch)


WITH_DEBIAN = ["apt-get update", "apt-get install", "pip numpy<2", "pip -e .[test] numpy<2"]


def test_root_takes_debians_packages_once(machine):
    machine.patch.setattr(os, "geteuid", lambda: 0)
    machine.tool("mpicc")
    assert machine.setup() == WITH_DEBIAN
    assert find_petsc.loads(machine.env)
    assert machine.setup() == []
    (machine.home / "setup.cfg").write_text("# another requirement")
    assert machine.setup("--lint") == ["pip -e .[test] numpy<2", "pip -e .[lint] numpy<2"]


def test_sudo_serves_as_root(machine):
    machine.tool("sudo", "sys.argv[1] == '-n' or os.execvp(sys.argv[1], sys.argv[1:])")
    assert machine.setup() == WITH_DEBIAN


def test_without_root_it_says_what_to_add_and_finds_that_later(machine, capsys):
    machine.tool("sudo", "sys.exit(1)")
    assert machine.setup() == ["pip -e .[test]"]
    assert "administrator can add PETSc and MPI: apt-get install" in capsys.readouterr().out
    shutil.copytree(machine.home / "debian", machine.home / "lib", dirs_exist_ok=True)
    assert machine.setup() == WITH_DEBIAN[2:]


def test_debians_packages_are_not_installed_for_another_python(machine):
    machine.patch.setattr(os, "geteuid", lambda: 0)
    machine.tool("python3", "print('cpython-39')")
    machine.patch.setattr(find_petsc, "DEBIAN_PYTHON", "python3")
    assert machine.setup() == ["pip -e .[test]"]


def test_a_new_venv_takes_debians_python_only_if_that_brings_petsc(machine):
    machine.tool("python3", "print('cpython-399')")
    machine.patch.setattr(find_petsc, "DEBIAN_PYTHON", "python3")
    assert find_petsc.preferred_pythons() == []
    machine.patch.setattr(os, "geteuid", lambda: 0)
    assert find_petsc.preferred_pythons() == ["python3"]
    machine.tool("python3", f"print({TAG!r})")
    assert find_petsc.preferred_pythons() == []


@pytest.mark.parametrize(
    ("numpy", "commands"),
    [
        (2, ["pip numpy", "pip -e .[test]"]),
        (1, ["pip numpy", "pip numpy<2", "pip -e .[test] numpy<2"]),
    ],
)
@pytest.mark.parametrize("through", ["PYTHONPATH", "python"])
def test_a_petsc_that_is_there_goes_first(machine, numpy, commands, through):
    machine.patch.setattr(os, "geteuid", lambda: 0)
    folder = machine.home / "module"
    if through == "python":
        [folder] = machine.home.glob("base/lib/python*/site-packages")
    for name in ("petsc4py", "slepc4py"):
        write_package(folder, name, "3.22.0", numpy)
    machine.patch.setenv("PYTHONPATH", str(machine.home / "module"))
    assert machine.setup() == commands
    machine.patch.delenv("PYTHONPATH")
    assert find_petsc.loads(machine.env)


def test_a_petsc_that_does_not_load_is_left_out(machine):
    [folder] = machine.home.glob("base/lib/python*/site-packages")
    for name in ("petsc4py", "slepc4py"):
        write_package(folder, name, "3.22.0", numpy=0)
    assert machine.setup()[-1] == "pip -e .[test]"
    assert not find_petsc.located(machine.env.python)


def test_with_a_compiler_it_builds_after_saying_how_long(machine, capsys):
    machine.tool("mpicc")
    assert machine.setup("--petsc", "none") == ["pip -e .[test]"]
    libraries = ["pip numpy patchelf", "pip petsc", "pip slepc"]
    assert machine.setup() == [*libraries, "pip petsc4py slepc4py -O0 -g0"]
    assert "minutes" in capsys.readouterr().out
    assert find_petsc.loads(machine.env)


def test_a_failed_build_is_repeated_only_on_request(machine):
    machine.tool("mpicc")
    (machine.home / "broken").write_text("petsc")
    assert machine.setup() == ["pip numpy patchelf", "pip petsc", "pip -e .[test]"]
    assert machine.setup() == []
    with pytest.raises(SystemExit):
        machine.setup("--petsc", "pypi")


def test_a_failed_install_is_resumed(machine):
    (machine.home / "broken").write_text("-e")
    with pytest.raises(SystemExit, match="pip failed"):
        machine.setup()
    (machine.home / "broken").write_text("")
    assert machine.setup() == ["pip -e .[test]"]


def test_an_old_python_gives_way_to_a_newer_one(machine):
    machine.tool("old", "print(3, 9)")
    machine.patch.setattr(sys, "executable", "old")
    with pytest.raises(SystemExit, match="3.11 or newer"):
        environment.choose_python()
    machine.tool("python3.12", "print(3, 12)")
    assert environment.choose_python(["old"]) == "python3.12"


def test_two_ranks_need_mpirun_and_two_cores(machine):
    machine.patch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    assert on_two_ranks.launcher() == []
    machine.tool("mpirun")
    assert on_two_ranks.launcher() == ["mpirun", "-n", "2"]
    machine.patch.setattr(os, "sched_getaffinity", lambda _: {0})
    assert on_two_ranks.launcher() == []
