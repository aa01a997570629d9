"""Weighted tardiness of a generated plant with shifts, setups and 1,000 operations."""

import argparse
import itertools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from taktd.daemon.simulator.plant import Plant
from taktd.policies.engines.dispatch import apparent_tardiness_cost, dispatch
from taktd.policies.objectives import cost
from taktd.policies.problem import Plan, Problem
from taktd.policies.validation import validate

from .peer import pyjobshop
from .solving import planned_of, solved
from .targets import Figure, report

OPERATIONS = 1_000


def write_plant(path: Path, seed: int) -> None:
    """Fifteen machines, and orders up to the size."""
    plant, random, size = (
        Plant(machines=15, backlog=OPERATIONS, shifts=True, setups=True),
        np.random.default_rng(seed),
        0,
    )
    with path.open("wb") as file:
        file.write(plant.configuration(random).encode() + b"\n")
        for order in plant.orders(random):
            order.operations = order.operations[: OPERATIONS - size]
            file.write(order.encode() + b"\n")
            if (size := size + len(order.operations)) == OPERATIONS:
                return


def tuned_dispatch(problem: Problem) -> Plan:
    """The best plan of ATC with setups, over a grid of its two scales."""
    grid = itertools.product((0.5, 1, 2, 3, 5, 8, 12, 20, 40), (0.05, 0.1, 0.25, 0.5, 1, 2))
    plans = (dispatch(problem, apparent_tardiness_cost(problem, *scales)) for scales in grid)
    best = min(plans, key=lambda plan: cost(problem, plan))
    validate(problem, best)
    return best


def measure(seed: int, peer_seconds: float) -> Iterator[Figure]:
    """One plant's figures."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.jsonl")
        write_plant(path, seed)
        problem = planned_of(path, "events", "weighted_tardiness").problem
        ours = solved(path, "events", "weighted_tardiness", 10)
    rule = tuned_dispatch(problem)
    yield Figure(f"seed {seed}: taktd in 10 s", ours, "s")
    yield Figure(
        f"seed {seed}: below tuned ATC with setups", 100 * (1 - ours / cost(problem, rule)), "%", at_least=20
    )
    if peer_seconds:
        theirs = pyjobshop(problem, peer_seconds, horizon=3 * int(rule.end.max()))
        yield Figure(
            f"seed {seed}: PyJobShop in {peer_seconds:g} s (inf: no plan)", theirs, "s", at_least=ours
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102])
    parser.add_argument("--peer-seconds", type=float, default=60)
    given = parser.parse_args()
    return report(figure for seed in given.seeds for figure in measure(seed, given.peer_seconds))


if __name__ == "__main__":
    sys.exit(main())
