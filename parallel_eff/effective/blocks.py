"""The effective Hamiltonian of each sector of a spectrum."""

from dataclasses import dataclass

from parallel_eff.arrays import Array


@dataclass(frozen=True, eq=False)
class Block:
    """The effective Hamiltonian on the references of one number of particles."""

    particles: int
    matrix: Array  # absolute energies: rotation+ @ diag(spectrum.energies) @ rotation
    rotation: Array  # (states, references): the dressed references in the eigenbasis
    selected: Array  # the states that the criterion picks, as indices into the spectrum
    singular_values: Array  # of the selected states' reference rows, descending
    cost: float  # sum (sigma - 1)^2
    runner_up_cost: float  # of the best selection that differs by one state; inf if there is none
