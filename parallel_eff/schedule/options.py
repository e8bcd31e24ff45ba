"""What a run computes, and where and on what it does so; checked, with defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from math import isfinite
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from parallel_eff.effective.resonance import auto_width
from parallel_eff.errors import InputError
from parallel_eff.expansion.expand import EXPANSIONS, default_expansion
from parallel_eff.model.model import Model, load_model
from parallel_eff.model.spelling import unknown
from parallel_eff.schedule.quantities import parse_memory
from parallel_eff.solve.settings import SOLVERS, SolverSettings

DEFAULT_SMOOTHING: float | str = 0.0

_TIGHTEST, _LOOSEST = 1e-14, 1e-2  # tolerances; rounding errors are as large as the first

Location = str | PathLike[str]


@dataclass(frozen=True)
class Options:
    """All that decides the result, beside the model. None asks for the default."""

    max_spins: int | None = None
    expansion: str | None = None
    particles: int | None = None
    solver: str = "auto"
    tol: float | None = None
    symmetry: bool = True
    smoothing: float | str | None = None
    weights: bool = False

    def completed(self, model: Model) -> "Options":
        """Checked, and with every default filled in but that of `max_spins`, which needs plans."""
        crystal = model.crystal
        values: dict[str, Any] = {
            "expansion": default_expansion(crystal),
            "particles": 0 if crystal.is_manifold else 1,
            "smoothing": DEFAULT_SMOOTHING,
            "tol": SolverSettings.tol,
            **model.run_defaults,
            **{name: value for name, value in vars(self).items() if value is not None},
        }
        _check_choice("--expansion", values["expansion"], EXPANSIONS)
        _check_choice("--solver", values["solver"], SOLVERS)
        _check_choice("--particles", values["particles"], (0, 1, 2))
        if not (_is_number(values["tol"]) and _TIGHTEST <= values["tol"] <= _LOOSEST):
            raise InputError(
                f"--tol {values['tol']}: expected a number from {_TIGHTEST:g} to {_LOOSEST:g}"
            )
        if "max_spins" in values:
            values["max_spins"] = positive_integer("--max-spins", values["max_spins"])
        values.update(particles=int(values["particles"]), tol=float(values["tol"]))
        values.update(symmetry=bool(self.symmetry), weights=bool(self.weights))
        options = replace(Options(**values), smoothing=_smoothing(values["smoothing"]))
        _check_target(model, options)
        return options

    def settings(self, energy_scale: float) -> SolverSettings:
        """Of completed options, for a model of this energy scale."""
        assert self.tol is not None and self.smoothing is not None
        width = auto_width(energy_scale) if self.smoothing == "auto" else self.smoothing
        return SolverSettings(self.solver, self.tol, float(width))


@dataclass(frozen=True)
class Placement:
    """All that leaves the result as it is."""

    output: Location | None = None
    store: Location | None = None
    shard: str | tuple[int, int] | None = None
    ranks_per_cluster: int | str = "auto"
    max_memory: float | str | None = None

    @property
    def folder(self) -> Path | None:
        """The run's folder, if it has one."""
        return None if self.output is None else Path(self.output).expanduser()

    @property
    def store_folder(self) -> Path | None:
        """The store's folder; None if spectra stay in memory."""
        if self.store is not None:
            return Path(self.store).expanduser()
        return None if self.folder is None else self.folder / "store"

    @property
    def memory_bytes(self) -> float | None:
        """The memory of a node, if the user has stated it."""
        return None if self.max_memory is None else parse_memory(self.max_memory)

    @property
    def width(self) -> int | None:
        """The ranks that share a task; None leaves that to the queue."""
        if self.ranks_per_cluster == "auto":
            return None
        return positive_integer("--ranks-per-cluster", self.ranks_per_cluster)


def positive_integer(flag: str, value: object) -> int:
    """The value, from an integer or its text."""
    whole = isinstance(value, Integral | str) and str(value).isdecimal() and len(str(value)) < 19
    if not whole or int(str(value)) < 1:
        raise InputError(f"{flag} {value}: expected a whole number, 1 or more")
    return int(str(value))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)


def _check_choice(flag: str, value: object, choices: Sequence[object]) -> None:
    if value not in choices:
        raise InputError(f"{flag} {value}: expected one of {', '.join(map(str, choices))}")


def _smoothing(value: Any) -> float | str:
    if value == "auto":
        return "auto"
    if not (_is_number(value) and value >= 0):
        raise InputError(f"--smoothing {value}: expected an energy, 0 or more, or auto")
    return abs(float(value))


def _check_target(model: Model, options: Options) -> None:
    if model.crystal.is_manifold and (options.particles or options.weights):
        flag = "--weights" if options.weights else f"--particles {options.particles}"
        raise InputError(
            f"{flag} needs a unique vacuum, but the units of {model.name} have a degenerate "
            "manifold; leave the flag out, or give `levels` a first entry of 1"
        )


def split_keywords(keywords: Mapping[str, Any]) -> tuple[Options, Placement]:
    """The keywords of `run`, by what they decide."""
    names = {kind: [field.name for field in fields(kind)] for kind in (Options, Placement)}
    valid = [*names[Options], *names[Placement]]
    for name in keywords:
        if name not in valid:
            raise InputError(unknown("keyword", name, valid))
    options, placement = ({n: keywords[n] for n in names[kind] if n in keywords} for kind in names)
    return Options(**options), Placement(**placement)


def as_model(model: Model | Location) -> Model:
    """A model, or the one that a name or a path stands for."""
    return model if isinstance(model, Model) else load_model(model)
