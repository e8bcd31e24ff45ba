"""Effective Hamiltonians of spin models, by Momoi and Benton's linked-cluster method."""

from importlib import import_module
from typing import Any

from parallel_eff.errors import InputError, RunError
from parallel_eff.version import VERSION

__version__ = VERSION

# Loaded on first use, so that importing the package starts neither MPI nor PETSc nor the JIT.
_HOMES = {
    "Model": "model.model",
    "load_model": "model.model",
    "run": "schedule.run",
    "sweep": "schedule.run",
    "plan": "schedule.plan",
    "reduce": "schedule.reduce",
    "block_diagonalize": "solve.any_matrix",
    "Result": "analysis.result",
    "load_result": "analysis.storage",
    "berry_curvature": "analysis.berry",
    "thermal_hall": "analysis.thermal_hall",
    "density_of_states": "analysis.dos",
    "strip_spectrum": "analysis.strip",
    "view_cluster": "schedule.cluster_view",
    "plot_bands": "report.figures",
    "plot_clusters": "report.lattice",
}

__all__ = ["InputError", "RunError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'parallel_eff' has no attribute {name!r}")
    return getattr(import_module(f"parallel_eff.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
