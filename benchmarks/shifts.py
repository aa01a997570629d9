"""One shift of the closed-loop factory, verified and measured."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from taktd.daemon.check.stream import check_stream
from taktd.daemon.planning.planner import Planner
from taktd.daemon.planning.solve_task import SolveResult, SolveTask, run_solve
from taktd.daemon.shop.shop import Defaults, Shop
from taktd.daemon.simulator.floor import Floor, simulate
from taktd.daemon.simulator.plant import Plant
from taktd.policies.engines.engine import Engine
from taktd.policies.problem import NONE
from taktd.policies.stages import Stages
from taktd.schemas.events import Event
from taktd.schemas.policy import Policy, read_patch
from taktd.schemas.segments import Segment


class Shift(NamedTuple):
    """The totals of one shift."""

    weighted_tardiness: float
    reassignments: float
    """Draft operations that changed machine from one solve to the next."""
    solve_seconds: float
    candidates: float
    fixed: float
    revocations: float
    reactions: list[float]
    """For each solve, the seconds from the event to the optimised segment."""


class _Watched(Planner):
    """Notes what each solve changed, and how long the cycle around it took."""

    def __init__(self, shop: Shop, engine: Engine | None) -> None:
        super().__init__(shop, "event", self._solve)
        stages = Stages.of(shop.policy)
        self._stages = replace(stages, engine=engine or stages.engine)
        self.solves: list[tuple[float, ...]] = []
        self.reactions: list[float] = []

    def _solve(self, task: SolveTask) -> SolveResult:
        result, last = run_solve(task, self._stages), task.problem.operations.last_machine
        moved = ((last != NONE) & (last != result.outcome.plan.machine)).sum()
        self.solves.append((moved, result.seconds, result.outcome.candidates, result.outcome.fixed))
        return result

    def decide(self, *, leaving: bool = False) -> None:
        began = time.monotonic()
        super().decide(leaving=leaving)
        if len(self.solves) > len(self.reactions):
            self.reactions.append(time.monotonic() - began)


def _judge(judge: Path, events: Sequence[Event], segments: Sequence[Segment]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "events"), Path(folder, "segments")
        for path, lines in zip(paths, (events, segments), strict=True):
            path.write_bytes(b"\n".join(line.encode() for line in lines))
        subprocess.run([sys.executable, judge, "stream", *paths], check=True, capture_output=True)


def run_shift(
    plant: Plant, seed: int, assignments: str, judge: Path | None = None, engine: Engine | None = None
) -> Shift:
    """Simulate a shift under the default policy with the assignments, and perhaps with another `engine`."""
    policy = Policy().patched(read_patch(None, assignments.split()))
    planner = _Watched(Shop(plant.shop, Defaults(policy)), engine)
    messages = list(simulate(Floor(plant, seed), planner))
    events = [message for message in messages if not isinstance(message, Segment)]
    segments = [message for message in messages if isinstance(message, Segment)]
    verdict = check_stream(events, segments)
    if verdict.violations:
        raise AssertionError(f"seed {seed} under {assignments!r}: {verdict.violations[0]}")
    if judge is not None:
        _judge(judge, events, segments)
    revocations = sum(len(segment.revoke) for segment in segments)
    totals = np.sum(planner.solves, axis=0)
    return Shift(verdict.terms["weighted_tardiness"], *totals, revocations, planner.reactions)
