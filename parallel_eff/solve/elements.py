"""The compiled generation of a sector's matrix elements."""

from typing import NamedTuple

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.solve.charges import DUST
from parallel_eff.solve.configurations import Encoding, Moves
from parallel_eff.solve.directory import Directory, find_row
from parallel_eff.solve.jit import kernel


class Codebook(NamedTuple):
    """The distinct matrix elements, each the real 2 x 2 map of an amplitude's two parts.

    A lattice Hamiltonian has few, so the matrix stores a short code in place of each.
    """

    values: Array  # (capacity, 4)
    slots: Array  # an open hash table of codes, -1 where empty; a power of two long
    size: Array  # (1,)


def empty_codebook(capacity: int) -> Codebook:
    """Room for so many elements, a power of two."""
    return Codebook(np.empty((capacity, 4)), np.full(4 * capacity, -1, np.int32), np.zeros(1, int))


@kernel
def generate_rows(
    first: int,
    stabilisers: Array,
    rows: Directory,
    encoding: Encoding,
    moves: Moves,
    book: Codebook,
    diagonal: Array,
    starts: Array,
    columns: Array,
    codes: Array,
) -> bool:
    """Fill len(diagonal) rows from `first` on; False if the codebook is too small.

    A column that another rank holds is written as -1 - its state.
    """
    shifts, masks, origins, strides, phases, antiunitary = encoding
    site_start, sites, radix, row_origin, row_start, entry_move, entry_value, steps, dq = moves
    states, least, shift, buckets, members = rows
    values, slots, size = book
    most, order = states[-1], len(origins)
    digit, images = np.empty(len(shifts), np.int64), np.empty(order, np.int64)
    amplitude = np.zeros(len(steps), np.complex128)
    # An amplitude is alpha z + beta z* of its least image's z: these are alpha +- beta.
    maps = np.empty((order, phases.shape[1], 2), np.complex128)
    for g, q in np.ndindex(phases.shape):
        maps[g, q, 0] = phases[g, q] if antiunitary[g] else phases[g, q].conjugate()
        maps[g, q, 1] = -maps[g, q, 0] if antiunitary[g] else maps[g, q, 0]
    count = starts[0] = 0
    for row in range(len(diagonal)):
        state, charge = states[first + row], 0
        for i in range(len(digit)):
            digit[i] = (state >> shifts[i]) & masks[i]
            charge += digit[i]
        for g in range(order):
            image = origins[g]
            for i in range(len(digit)):
                image += digit[i] * strides[g, i]
            images[g] = image
        for t in range(len(row_origin) - 1):
            line = row_origin[t]
            for k in range(site_start[t], site_start[t + 1]):
                line += digit[sites[k]] * radix[k]
            for k in range(row_start[line], row_start[line + 1]):
                amplitude[entry_move[k]] += entry_value[k]
        # A symmetric state may allow only one phase, so its diagonal goes through the projector.
        own = stabilisers[first + row]
        diagonal[row] = 0.0
        if own == 1:
            diagonal[row], amplitude[0] = amplitude[0].real, 0.0
        for move in range(len(amplitude)):
            element, amplitude[move] = amplitude[move], 0.0
            if abs(element.real) + abs(element.imag) <= DUST:
                continue
            target, best, fixing = images[0] + steps[move, 0], 0, 0
            for g in range(1, order):
                image = images[g] + steps[move, g]
                best, target = (g if image < target else best), min(image, target)
            for g in range(order):
                fixing += images[g] + steps[move, g] == target
            plus, minus = maps[best, charge + dq[move], 0], maps[best, charge + dq[move], 1]
            if fixing * own > 1:
                for g in range(best + 1, order):
                    if images[g] + steps[move, g] == target:
                        plus += maps[g, charge + dq[move], 0]
                        minus += maps[g, charge + dq[move], 1]
                if abs(plus) + abs(minus) < 1e-6:
                    continue
                element *= 1.0 / np.sqrt(fixing * own)
            plus, minus = element * plus, element * minus
            a, b, c, d = plus.real, -minus.imag, plus.imag, minus.real
            # Any well-mixed integer will do for a slot, as the comparison below is exact.
            slot = np.int64((a + 1.618 * b + 2.718 * c + 3.1416 * d) * 1.2345678912345e9)
            while True:
                slot &= len(slots) - 1
                code = slots[slot]
                if code < 0:
                    if size[0] == len(values):
                        return False
                    code = slots[slot] = size[0]
                    values[code, 0], values[code, 1], values[code, 2], values[code, 3] = a, b, c, d
                    size[0] += 1
                same = values[code, 0] == a and values[code, 1] == b
                if same and values[code, 2] == c and values[code, 3] == d:
                    break
                slot += 1
            mine = least <= target <= most
            column = (
                find_row(target, states, least, shift, buckets, members) if mine else -1 - target
            )
            columns[count], codes[count] = column, code
            count += 1
        starts[row + 1] = count
    return True
