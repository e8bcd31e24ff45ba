"""The flags that `run`, `plan`, `sweep` and `submit` share, and the request that they make."""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click
import numpy as np

from parallel_eff.cli.values import parse_number
from parallel_eff.errors import InputError
from parallel_eff.expansion.expand import EXPANSIONS
from parallel_eff.model.model import load_model
from parallel_eff.schedule.options import Options, Placement
from parallel_eff.schedule.request import MAX_POINTS, Request
from parallel_eff.solve.settings import SOLVERS, SolverSettings

Command = TypeVar("Command", bound=Callable[..., Any])

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
smoothing_option = click.option(
    "--smoothing",
    metavar="W",
    help="Width of the resonance filter: an energy, or auto. 0 is the paper's rule.",
)
shard_option = click.option(
    "--shard",
    metavar="I/N",
    help="Only part I (from 0) of N. In a job array: auto, or auto/N.",
)
ranks_option = click.option("--ranks", type=int, metavar="N", help="MPI ranks, on all nodes.")
nodes_option = click.option(
    "--nodes", type=int, default=1, metavar="N", help="Nodes to share them."
)

_SHARED = (
    click.argument("model"),
    click.option(
        "--set", "values", multiple=True, metavar="NAME=VALUE", help="Set a parameter; repeatable."
    ),
    click.option(
        "--max-spins",
        type=int,
        metavar="N",
        help="Spins in the largest cluster. Default: the model's, or what takes about a minute.",
    ),
    click.option("--expansion", type=click.Choice(EXPANSIONS), help="The family of clusters."),
    click.option(
        "--particles",
        type=int,
        metavar="[0|1|2]",
        help="0: ground state; 1: also bands (default); 2: also bound states.",
    ),
    smoothing_option,
    click.option("--weights", is_flag=True, help="Also compute spectral weights."),
    click.option("--solver", type=click.Choice(SOLVERS), default="auto", help="The eigensolver."),
    click.option(
        "--tol",
        metavar="T",
        help=f"Error of a cluster's H_eff over the energy scale.  [default: {SolverSettings.tol}]",
    ),
    click.option("--no-symmetry", is_flag=True, help="Use no symmetry but conserved charges."),
    click.option("--store", metavar="DIR", help="Keep solved tasks here, to share between runs."),
    click.option(
        "--ranks-per-cluster",
        default="auto",
        metavar="N",
        help="Ranks that share one task.  [default: auto]",
    ),
    click.option(
        "--max-memory", metavar="SIZE", help="Memory of a node, as in 16G. Default: what is free."
    ),
)


def request_options(command: Command) -> Command:
    """Adds MODEL and the flags that `make_request` reads."""
    for option in reversed(_SHARED):
        command = option(command)
    return command


def output_option(required: bool = True) -> Callable[[Command], Command]:
    """-o DIR."""
    return click.option("-o", "--output", metavar="DIR", required=required, help="The run folder.")


def vary_option(required: bool = False) -> Callable[[Command], Command]:
    """--vary."""
    return click.option(
        "--vary",
        multiple=True,
        required=required,
        metavar="NAME=A:B:N",
        help="N values from A to B, or a list as in h=0,0.01,0.03; repeat for a grid.",
    )


def make_request(flags: dict[str, Any]) -> Request:
    """From the values of the flags, as click passes them."""
    values = _assignments("--set", flags["values"])
    grid = _assignments("--vary", flags.get("vary", ()))
    if both := [name for name in grid if name in values]:
        raise InputError(f"{both[0]} is given to both --set and --vary")
    for name, text in values.items():
        if re.fullmatch(r"[-+]?\d+,\d+", text):
            parse_number(f"--set {name}", text)  # explains the decimal comma
    for flag in ("output", "store"):
        if flags[flag] == "":
            raise InputError(f"--{flag} is empty; give a folder")
    options = Options(
        **{name: flags[name] for name in ("max_spins", "expansion", "particles", "solver")},
        tol=None if flags["tol"] is None else parse_number("--tol", flags["tol"]),
        symmetry=not flags["no_symmetry"],
        smoothing=parse_smoothing(flags["smoothing"]),
        weights=flags["weights"],
    )
    places = ("output", "store", "shard", "ranks_per_cluster", "max_memory")
    source = [flags["model"]]
    for flag, assignments in ("--set", values), ("--vary", grid):
        source += [word for name, text in assignments.items() for word in (flag, f"{name}={text}")]
    return Request(
        load_model(flags["model"], **values),
        options,
        Placement(**{name: flags[name] for name in places if name in flags}),
        {name: parse_values(name, text) for name, text in grid.items()},
        tuple(source),
    )


def parse_smoothing(text: str | None) -> float | str | None:
    """The value of --smoothing."""
    if text is None:
        return None
    return "auto" if text.strip().lower() == "auto" else parse_number("--smoothing", text)


def parse_values(name: str, text: str) -> list[float]:
    """The values of one --vary: A:B:N, ends included, or a list with commas."""
    flag, parts = f"--vary {name}", text.split(":")
    if len(parts) == 1:
        return [parse_number(flag, part) for part in text.split(",")]
    count = parts[-1].strip()
    if len(parts) != 3 or not re.fullmatch(r"\d{1,9}", count) or not 1 <= int(count) <= MAX_POINTS:
        raise InputError(
            f"{flag}={text}: expected FIRST:LAST:COUNT, where COUNT is the number of points, "
            f"from 1 to {MAX_POINTS:,}, and not a step"
        )
    first, last = (parse_number(flag, part) for part in parts[:2])
    if int(count) == 1 and first != last:
        raise InputError(f"{flag}={text}: one point cannot hold both ends")
    values = np.linspace(first, last, int(count))
    values[np.abs(values) < 1e-14 * abs(last - first)] = 0  # zero often has more symmetry
    return values.tolist()


def _assignments(flag: str, texts: Sequence[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {text}: expected NAME=VALUE, without spaces")
        if name in values and values[name] != value:
            raise InputError(f"{flag} gives {name} twice: {values[name]} and {value}")
        values[name] = value
    return values
