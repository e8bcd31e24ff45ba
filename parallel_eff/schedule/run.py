"""`run` and `sweep`: the whole method in one call, on one process or under mpirun."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from parallel_eff.analysis.result import Result
from parallel_eff.analysis.storage import RESULT_FILE, load_result, save_result
from parallel_eff.errors import InputError
from parallel_eff.model.model import Model
from parallel_eff.schedule.execute import execute
from parallel_eff.schedule.ledger import Progress
from parallel_eff.schedule.options import Location, Options, Placement, as_model, split_keywords
from parallel_eff.schedule.request import Request
from parallel_eff.schedule.world import World, join_world


def run(
    model: Model | Location,
    *,
    max_spins: int | None = None,
    output: Location | None = None,
    expansion: str | None = None,
    particles: int | None = None,
    solver: str = "auto",
    tol: float | None = None,
    symmetry: bool = True,
    smoothing: float | str | None = None,
    weights: bool = False,
    store: Location | None = None,
    shard: str | tuple[int, int] | None = None,
    ranks_per_cluster: int | str = "auto",
    max_memory: float | str | None = None,
) -> Result:
    """Solve the clusters of a model and sum them. The keywords are the flags of `parallel-eff run`.

    Under mpirun every rank must make the same call, and each gets the result. Without `output` or
    `store` nothing is written. A `shard` stores its part and returns None; `reduce` sums the parts.

    >>> import parallel_eff as pe
    >>> result = pe.run(pe.load_model("ladder", x=0.3), max_spins=10)
    >>> round(result.ground_energy_per_spin, 4)
    -0.3941
    """
    options = Options(max_spins, expansion, particles, solver, tol, symmetry, smoothing, weights)
    placement = Placement(output, store, shard, ranks_per_cluster, max_memory)
    results = _results(model, options, placement, {})
    return results[0] if results else None  # type: ignore[return-value]  # only shards get None


def sweep(
    model: Model | Location, vary: Mapping[str, Iterable[float]], **keywords: Any
) -> list[Result]:
    """`run`, with its keywords, on every combination of the values in `vary`, through one queue.

    The last parameter runs fastest. A `shard` returns an empty list.

    >>> results = sweep("ladder", {"x": [0.1, 0.2]}, max_spins=6)
    >>> [result.record["parameters"] for result in results]
    [{'x': 0.1}, {'x': 0.2}]
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("a sweep needs parameters to vary, as in {'h': [0, 0.01]}")
    return _results(model, *split_keywords(keywords), vary)


def _results(
    model: Model | Location,
    options: Options,
    placement: Placement,
    vary: Mapping[str, Iterable[float]],
) -> list[Result]:
    world = join_world()
    with world.together():
        request = Request(as_model(model), options, placement, vary)
    results = execute(request, world, Progress()).results
    count = world.share(len(results))
    return [_shared(world, results[i] if results else None) for i in range(count)]


def _shared(world: World, result: Result | None) -> Result:
    """Rank 0's result, sent in its stored form: the ranks may have no folder in common."""
    if world.size == 1 and result is not None:
        return result
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / RESULT_FILE
        with world.together():
            if result is not None:
                save_result(result, folder)
        data = world.share_bytes(b"" if result is None else file.read_bytes())
        with world.together():
            if result is None:
                file.write_bytes(data)
                result = load_result(folder)
    return result
