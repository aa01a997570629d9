"""One recorded stream, replayed under a policy and scored."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import NamedTuple

from ...schemas.segments import Rejection, ShopWarning
from ...schemas.values import SECOND
from ..planning.decoded_event import DecodedEvent
from ..planning.planner import Output
from ..planning.solve_task import SolveResult, SolveTask, run_solve
from ..shop.history import results
from ..shop.shop import Defaults, Shop
from .replay import Replay

_CURVE_POINTS = 200
_SEED_STRIDE = 1_000_003
"""A planner counts its seed up with every solve, so the runs' seeds lie far apart."""


class Run(NamedTuple):
    """A replay's figures over all its shops; those that end in `_seconds` are spans."""

    figures: dict[str, float]
    curve: list[tuple[int, float]]
    """Instants, and the weighted tardiness in seconds of the jobs that were wholly committed by then."""
    rejections: list[Rejection]
    warnings: list[ShopWarning]


class ComparedPolicy(NamedTuple):
    """A policy, by the name that the user gave it, and its runs."""

    name: str
    runs: list[Run]

    def spread(self, figure: str) -> tuple[float, float, float]:
        """The least, mean and greatest value over the runs."""
        values = [run.figures[figure] for run in self.runs]
        return min(values), fmean(values), max(values)


@dataclass
class _Tally:
    """What only the segments and the solver can tell."""

    setups: dict[tuple[str, str, str], float] = field(default_factory=dict)
    revocations: int = 0
    shifts: int = 0
    solving: float = 0.0
    rejections: list[Rejection] = field(default_factory=list)
    warnings: list[ShopWarning] = field(default_factory=list)

    def solve(self, task: SolveTask) -> SolveResult:
        result = run_solve(task)
        self.solving += result.seconds
        return result

    def add(self, output: Output) -> None:
        self.rejections += output.rejections
        self.warnings += (warning for warning in output.warnings if not warning.repeat)
        for segment in output.segments:
            self.revocations += len(segment.revoke)
            for revoked in segment.revoke:
                self.setups.pop((segment.shop, revoked.job, revoked.operation), None)
            for entry in segment.commit:
                self.shifts += entry.reason is not None
                setup = entry.start - (entry.setup_start or entry.start)
                self.setups[segment.shop, entry.job, entry.operation] = setup.total_seconds()


def score(
    events: Sequence[DecodedEvent], defaults: Defaults, number: int, advance: Callable[[], None]
) -> Run:
    """Replay the events as run `number`, which has a seed of its own. `advance` follows each event."""
    seed = (defaults.policy.solve.seed + number * _SEED_STRIDE) % 2**31
    tally, curve = _Tally(), []
    replay = Replay(replace(defaults, policy=defaults.policy.patched({"solve": {"seed": seed}})), tally.solve)
    for place, event in enumerate(events):
        tally.add(replay.feed(event))
        if place % (len(events) // _CURVE_POINTS + 1) == 0 and (shops := _shops(replay)):
            curve.append((max(shop.clock for shop in shops), _tardiness(shops)))
        advance()
    for output in replay.finish():
        tally.add(output)
    if shops := _shops(replay):
        curve.append((max(max(shop.clock, results(shop).last_end) for shop in shops), _tardiness(shops)))
    return Run(_figures(shops, tally), curve, tally.rejections, tally.warnings)


def unfinished_jobs(shop: Shop) -> tuple[int, int]:
    """Of the jobs that are not wholly committed, how many wait and how many are on hold."""
    jobs = (job for job in shop.jobs.values() if not job.cancelled)
    holds = [job.on_hold for job in jobs if not all(one.slot for one in job.operations)]
    return holds.count(False), holds.count(True)


def _shops(replay: Replay) -> list[Shop]:
    """Those that have had a job."""
    return [planner.shop for planner in replay.planners.values() if planner.shop.header.serials]


def _tardiness(shops: Iterable[Shop]) -> float:
    return sum(results(shop).weighted_tardiness for shop in shops) / SECOND


def _figures(shops: list[Shop], tally: _Tally) -> dict[str, float]:
    totals = [results(shop) for shop in shops]
    jobs = sum(one.jobs for one in totals)
    spans = (one.last_end - (shop.header.opened or 0) for shop, one in zip(shops, totals, strict=True))
    return {
        "jobs": jobs,
        "waiting_jobs": sum(unfinished_jobs(shop)[0] for shop in shops),
        "late_jobs": sum(one.late_jobs for one in totals),
        "weighted_tardiness_seconds": _tardiness(shops),
        "mean_flow_time_seconds": sum(one.flow_time for one in totals) / SECOND / max(1, jobs),
        "makespan_seconds": max([0, *spans]) / SECOND,
        "setup_seconds": sum(tally.setups.values()),
        "revocations": tally.revocations,
        "shifted_commitments": tally.shifts,
        "solving_seconds": tally.solving,
    }
