"""The instances of *Learning-guided rolling horizon optimization* (L-RHO), for training and benchmarks."""

from typing import NamedTuple

import numpy as np

from ...policies.problem import Ints, Problem
from ...policies.problem_builder import table
from ...schemas.events import JobArrived, ShopConfigured
from ...schemas.instances.instance import Document, Instance, assemble
from ...schemas.limits import Limits


def makespan_instance(seed: int, operations: int = 30, jobs: int = 20, machines: int = 10) -> Instance:
    """Jobs of so many `operations`, each on any number of the machines, for 1 to 99 seconds on each."""
    random = np.random.default_rng(seed)

    def operation() -> Document:
        able = np.sort(random.permutation(machines)[: random.integers(1, machines + 1)])
        return {"machines": {str(machine + 1): int(random.integers(1, 100)) for machine in able}}

    return _instance(machines, [[operation() for _ in range(operations)] for _ in range(jobs)])


def delay_instance(seed: int, operations: int = 25, jobs: int = 25, machines: int = 25) -> Instance:
    """Operations that any machine can do, with releases for `start_delay` and due dates for `end_delay`."""
    random = np.random.default_rng(seed)

    def operation(release: int) -> Document:
        low = random.choice([3, 5, 7, 9])
        durations = random.integers(low, low + random.choice([9, 12, 15, 18, 21]) + 1, machines).tolist()
        options = {str(machine): duration for machine, duration in enumerate(durations, 1)}
        return {"machines": options, "release": release, "due": release + int(random.integers(31))}

    releases = random.integers(16, size=(jobs, operations)).cumsum(axis=1).tolist()
    return _instance(machines, [[operation(release) for release in route] for route in releases])


def _instance(machines: int, routes: list[list[Document]]) -> Instance:
    jobs = [{"job": str(number), "operations": route} for number, route in enumerate(routes)]
    return assemble(map(str, range(1, machines + 1)), jobs, Limits())


def fjsp_text(instance: Instance) -> str:
    """One of these instances as an fjsp file, which has no room for releases and due dates."""
    layout = next(event for event in instance.events if isinstance(event, ShopConfigured))
    jobs = [event for event in instance.events if isinstance(event, JobArrived)]
    lines = [f"{len(jobs)} {len(layout.machines or ())}"]
    for job in jobs:
        words = [str(len(job.operations))]
        for options in (operation.machines or {} for operation in job.operations):
            words += [str(len(options)), *(f"{machine} {time:g}" for machine, time in options.items())]
        lines.append(" ".join(words))
    return "\n".join(lines) + "\n"


class Intensity(NamedTuple):
    """Every `shortest_gap` to `longest_gap` ticks, each machine fails by `chance`, for `duration`."""

    duration: int
    shortest_gap: int
    longest_gap: int
    chance: float

    def outages(self, problem: Problem, random: np.random.Generator) -> Ints:
        """Rows of machine, start and end, in the order of time, for longer than any sane plan lasts."""
        machines, rows = np.unique(problem.options.machine), []
        begin, reach = int(random.integers(50, 151)), 3 * problem.options.duration.mean() * problem.size
        while begin < reach / len(machines):
            failing = machines[random.random(len(machines)) < self.chance]
            rows += [(machine, begin, begin + self.duration) for machine in failing.tolist()]
            begin += self.duration + int(random.integers(self.shortest_gap, self.longest_gap + 1))
        return table(rows, 3)
