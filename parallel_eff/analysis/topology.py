"""Groups of bands that direct gaps separate, their Chern numbers, and whether to trust them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from parallel_eff.analysis.errors import sequence_error, spread
from parallel_eff.analysis.fukui import MOST_SQUARES, adapted_mesh, berry_fluxes
from parallel_eff.analysis.gaps import descend, gaps_at, lowest_in_blocks
from parallel_eff.analysis.hoppings import Hoppings
from parallel_eff.analysis.result import Result
from parallel_eff.analysis.zone import (
    TOUCHING,
    Zone,
    grid,
    orders_with_links,
    planar_hoppings,
    signed_area,
    traceless,
)
from parallel_eff.arrays import Array

GROUP_COLUMNS = ("group", "Chern number", "gap above", "resolved")
_EARLIER_ORDERS = 2  # that must give the same integer
_MOST_STEPS_LEFT = 6.0  # a last step that is mere rounding must not be blown up


@dataclass(frozen=True)
class BandGroup:
    """Bands that touch one another and no other band."""

    bands: tuple[int, ...]  # counted from 0
    chern: int
    gap_above: float | None  # the least direct gap to the next group; None for the top group
    doubt: str = ""  # why the integer is not established

    @property
    def name(self) -> str:
        """As in "bands 0-1"."""
        first, last = self.bands[0], self.bands[-1]
        return f"band {first}" if first == last else f"bands {first}-{last}"

    @property
    def row(self) -> tuple[str, str, str, str]:
        """Its cells in a table under `GROUP_COLUMNS`."""
        gap = "" if self.gap_above is None else f"{self.gap_above:.3g}"
        return self.name, str(self.chern), gap, "yes" if self.resolved else "no"

    @property
    def resolved(self) -> bool:
        """Whether the integer holds on a finer mesh and against the expansion's uncertainty."""
        return not self.doubt


@dataclass(frozen=True, eq=False)
class _Gap:
    """An open gap at one order."""

    below: int  # the number of bands under it
    winding: int  # their Chern number, if the cell is right-handed
    stable: bool  # under refinement
    valleys: Array  # its local minima, as q
    width: float


def chern_groups(result: Result) -> tuple[BandGroup, ...]:
    """The isolated groups of bands, ascending, with C = -(1/2 pi) times their Berry flux."""
    hoppings = planar_hoppings(result, "Chern numbers")
    zone = Zone.of(hoppings)
    touching = TOUCHING * result.crystal.energy_scale
    sign = 1 if signed_area(hoppings.vectors) > 0 else -1
    # Each border between groups: bands below it, their Chern number, its width, the doubt on it.
    borders: list[tuple[int, int, float | None, str]] = [(0, 0, None, "")]
    for below in range(1, zone.modes):
        if gap := _open_gap(zone, below, touching):
            doubt = _doubt(result, hoppings, gap, touching)
            doubt = doubt and f"the gap above band {below - 1} {doubt}"
            borders.append((below, sign * gap.winding, gap.width, doubt))
    borders.append((zone.modes, 0, None, ""))
    return tuple(
        BandGroup(tuple(range(start, stop)), upper - lower, width, doubt_above or doubt_below)
        for (start, lower, _, doubt_below), (stop, upper, width, doubt_above) in pairwise(borders)
    )


def _open_gap(zone: Zone, below: int, touching: float, refinements: int = 3) -> _Gap | None:
    """The gap above `below` bands, or None if it closes anywhere."""
    q = (grid(24) + 0.5) / 24
    valleys, widths = descend(zone, below, lowest_in_blocks(q, gaps_at(zone, below, q)))
    windings: list[int] = []
    for fineness in range(refinements + 1):
        if widths.min() < touching:
            return None
        mesh = adapted_mesh(zone, below, fineness)
        if fineness == 0:  # the mesh has found every narrow place; the first search may not have
            start = lowest_in_blocks(np.vstack([valleys, mesh.centres]), np.r_[widths, mesh.gaps])
            valleys, widths = descend(zone, below, start)
        fluxes = berry_fluxes(zone, below, mesh)
        windings.append(round(fluxes.sum() / (2 * np.pi)))
        repeated = windings[-2:-1] == windings[-1:] or refinements == 0
        stable = bool(mesh.complete and repeated and np.abs(fluxes).max() < np.pi / 2)
        if stable or not mesh.complete:
            break
    if widths.min() < touching:
        return None
    return _Gap(below, windings[-1], stable, valleys, float(widths.min()))


def _doubt(result: Result, hoppings: Hoppings, gap: _Gap, touching: float) -> str:
    """What speaks against the integer under a gap, as the rest of a sentence; else nothing."""
    if not gap.stable:
        return f"is too narrow for a mesh of {MOST_SQUARES} squares"
    orders = orders_with_links(result)
    if len(orders) < 2:
        return "has no lower order to be compared with; raise --max-spins"
    zones = [Zone.of(hoppings, order) for order in orders]
    filters = [Zone(hoppings.cells, matrices) for matrices in hoppings.other_widths]
    # Each valley is followed through the orders, since a cone that only moves changes nothing.
    widths = np.array([descend(zone, gap.below, gap.valleys)[1] for zone in (*zones, *filters)])
    last = widths[len(zones) - 1]
    errors = sequence_error(widths[: len(zones)]) + spread(last, widths[len(zones) :])
    errors += 2 * result.solver_error
    worst = np.argmax(errors / last)
    if errors[worst] >= last[worst]:
        return f"narrows to {last[worst]:.1e}, with an uncertainty of {errors[worst]:.1e}"
    earlier = list(zip(orders, zones, strict=True))[-2 : -2 - _EARLIER_ORDERS : -1]
    rivals = [(f"at {result.orders[order]} spins", zone) for order, zone in earlier]
    rivals += [("under another smoothing", zone) for zone in filters]
    rivals += [("if the trend of the orders goes on", _continued(zones))]
    for where, zone in rivals:
        rival = _open_gap(zone, gap.below, touching, refinements=0)
        if rival is None:
            return f"is closed {where}"
        if rival.winding != gap.winding:
            return f"has another Chern number below it {where}"
    return ""


def _continued(zones: list[Zone]) -> Zone:
    """The last order, moved on along its last step by as much as its estimated error.

    That can close a gap far from where it is narrowest now.
    """
    matrices = np.array([zone.matrices for zone in zones])
    sizes = np.linalg.norm(traceless(np.diff(matrices, axis=0)).reshape(len(zones) - 1, -1), axis=1)
    steps_left = sequence_error(np.cumsum([0, *sizes])) / (sizes[-1] + 1e-100)
    step = matrices[-1] - matrices[-2]
    return Zone(zones[-1].cells, matrices[-1] + min(steps_left, _MOST_STEPS_LEFT) * step)
