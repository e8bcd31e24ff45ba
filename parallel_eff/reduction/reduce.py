"""Solved clusters to the result of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from parallel_eff.analysis.hoppings import Hoppings
from parallel_eff.analysis.result import Result
from parallel_eff.arrays import Array
from parallel_eff.effective.resonance import WIDTH_VARIATIONS
from parallel_eff.model.crystal import Crystal
from parallel_eff.model.model import Model
from parallel_eff.reduction.cluster_blocks import cluster_matrix, excitation_block
from parallel_eff.reduction.hopping_sum import as_hoppings, sum_hoppings
from parallel_eff.reduction.quality import cluster_quality, weighted_solver_error
from parallel_eff.reduction.solved import SolvedClass


def reduce_classes(
    model: Model,
    orders: Sequence[int],
    solved: Sequence[SolvedClass],
    *,
    particles: int,
    smoothing: float,
    weights: bool,
    record: Mapping[str, Any],
) -> Result:
    """Sum the classes at each of `orders`, which may be a leading part of the expansion's."""
    crystal, orders = model.crystal, tuple(orders)
    solved = _up_to(solved, len(orders))
    matrices = [cluster_matrix(s, smoothing) for s in solved]
    qualities = tuple(cluster_quality(s, smoothing) for s in solved)
    vacua = [_vacuum_energy(s, matrix) for s, matrix in zip(solved, matrices, strict=True)]
    per_cell = np.array(vacua) @ np.array([quality.coefficients for quality in qualities], float)
    has_bands = particles > 0 and not crystal.is_manifold
    return Result(
        name=model.name,
        energy_unit=model.energy_unit,
        crystal=crystal,
        orders=orders,
        ground_energies=per_cell / crystal.spins_per_cell,
        hoppings=_hoppings(crystal, solved, matrices, smoothing) if has_bands else None,
        smoothing=float(smoothing),
        clusters=qualities,
        warnings=tuple(dict.fromkeys([*model.warnings, *record.get("warnings", ())])),
        record={"model": model.tables, "parameters": dict(model.parameters), **record},
        sums=_further_sums(crystal, orders, solved, smoothing, weights),
        solver_error=weighted_solver_error(solved, qualities),
    )


def _up_to(solved: Sequence[SolvedClass], count: int) -> list[SolvedClass]:
    """The classes and embeddings that enter the first `count` orders."""
    kept = []
    for one in solved:
        embeddings = tuple(
            e if len(e.coefficients) == count else replace(e, coefficients=e.coefficients[:count])
            for e in one.cluster_class.embeddings
            if any(e.coefficients[:count])
        )
        if embeddings:
            kept.append(
                replace(one, cluster_class=replace(one.cluster_class, embeddings=embeddings))
            )
    return kept


def _vacuum_energy(solved: SolvedClass, matrix: Array) -> float:
    """The ground energy, or the mean energy of a degenerate manifold."""
    return float(matrix.diagonal().real[solved.sectors[0].references.particles == 0].mean())


def _hoppings(
    crystal: Crystal, solved: Sequence[SolvedClass], matrices: Sequence[Array], smoothing: float
) -> Hoppings:
    widths = [factor * smoothing for factor in WIDTH_VARIATIONS if smoothing]
    blocks = [
        np.array(
            [excitation_block(s, m, 1) for m in (matrix, *(cluster_matrix(s, w) for w in widths))]
        )
        for s, matrix in zip(solved, matrices, strict=True)
    ]
    cells, sums = sum_hoppings(crystal, [s.cluster_class for s in solved], blocks)
    return as_hoppings(crystal, cells, sums[0], sums[1:, -1])


def _further_sums(
    crystal: Crystal,
    orders: tuple[int, ...],
    solved: Sequence[SolvedClass],
    smoothing: float,
    weights: bool,
) -> dict[str, Mapping[str, Array]]:
    sums: dict[str, Mapping[str, Array]] = {}
    if crystal.is_manifold:
        from parallel_eff.reduction.manifold import sum_manifold

        sums["manifold"] = sum_manifold(crystal, orders, solved, smoothing)
    if weights:
        from parallel_eff.reduction.weights import sum_weights

        sums["weights"] = sum_weights(crystal, orders, solved, smoothing)
    return sums
