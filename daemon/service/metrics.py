"""The daemon's counters and histograms."""

import collections
import platform
from importlib.metadata import version

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Info,
    ProcessCollector,
    disable_created_metrics,
)

from ...schemas.policy import Policy
from ...schemas.values import SECOND
from ...streams.log import Batch
from ..planning.solve_task import SolveResult
from .shop_runner import CycleResult

_SECONDS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120)


class Metrics:
    """The counters and histograms of one daemon. Each counts only what is durable."""

    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(namespace="taktd", registry=self.registry)
        build = Info("taktd_build", "The versions of taktd and Python.", registry=self.registry)
        build.info({"version": version("taktd"), "python": platform.python_version()})
        self.events = self._counter("events", "Events read, by type and outcome.", "type", "outcome")
        self.rejections = self._counter("rejections", "Rejections published, by code.", "code")
        self.forwards = self._counter("forwarded_events", "Events passed on to their shop's partition.")
        self.warnings = self._counter("warnings", "Warnings told, by code.", "code")
        self.unknown_fields = self._counter("unknown_fields", "Unknown fields reported.")
        self.segments = self._counter("segments", "Segments published.")
        self.forecasts = self._counter("forecasts", "Forecasts published, without deletions.")
        self.commitments = self._counter("commitments", "Operations committed, anew or shifted.", "kind")
        self.revocations = self._counter("revocations", "Commitments revoked, by reason.", "reason")
        self.fix_candidates = self._counter(
            "fix_candidates", "Operations that could be fixed, by method.", "method"
        )
        self.fixed = self._counter(
            "fixed_operations", "Operations fixed to their machine, by method.", "method"
        )
        self.solver_failures = self._counter(
            "solver_failures", "Solves without a result, by reason.", "reason"
        )
        self.fallbacks = self._counter(
            "engine_fallbacks", "Solves that `auto` took over, by what the engine lacks.", "engine", "feature"
        )
        self.planner_faults = self._counter(
            "planner_faults", "Times that a shop went back to its checkpoint."
        )
        self.restores = self._counter(
            "partition_restores", "Times that a partition was restored from the log."
        )
        self.reaction = self._histogram(
            "reaction", "From an event being logged to its segment being durable."
        )
        self.cycle = self._histogram("cycle", "One round of applying events, planning and committing.")
        self.solve = self._histogram("solve", "One window's optimisation, by engine.", "engine")
        self.background = self._counter("background_seconds", "The time spent on background optimisation.")
        self.what_ifs = self._counter("trials", "What-ifs and shadow runs, by outcome.", "kind", "outcome")
        self.what_if_seconds = self._histogram("trial", "One what-if or shadow run, in its worker.", "kind")
        for reason in ("timeout", "crash", "error"):
            self.solver_failures.labels(reason)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"taktd_{name}", meaning, labels, registry=self.registry)

    def _histogram(self, name: str, meaning: str, *labels: str) -> Histogram:
        return Histogram(f"taktd_{name}_seconds", meaning, labels, registry=self.registry, buckets=_SECONDS)

    def count_commit(self, batch: Batch, seconds: float) -> None:
        """Count a durable batch."""
        self.cycle.observe(seconds)
        self.forwards.inc(len(batch.forwards))

    def count_cycle(self, cycle: CycleResult, now: int) -> None:
        """Count one shop's part of a durable batch."""
        outcomes = collections.Counter((event.kind, verdict) for event, verdict in cycle.verdicts)
        for labels, count in outcomes.items():
            self.events.labels(*labels).inc(count)
        for event, verdict in cycle.verdicts if cycle.output.segments else ():
            if verdict == "applied":
                self.reaction.observe(max(0, now - event.logged) / SECOND)
        for rejection in cycle.output.rejections:
            self.rejections.labels(rejection.code).inc()
        for segment in cycle.output.segments:
            shifted = sum(entry.reason is not None for entry in segment.commit)
            self.segments.inc()
            self.commitments.labels("new").inc(len(segment.commit) - shifted)
            self.commitments.labels("again").inc(shifted)
            for revocation in segment.revoke:
                self.revocations.labels(revocation.reason).inc()
        self.forecasts.inc(sum(forecast is not None for _, forecast in cycle.forecasts))
        codes = collections.Counter(warning.code for warning in cycle.new_warnings)
        for code, count in codes.items():
            self.warnings.labels(code).inc(count)
        self.unknown_fields.inc(codes["unknown_field"])
        self.planner_faults.inc(cycle.faults)

    def count_solve(self, result: SolveResult, policy: Policy) -> None:
        """Count a finished solve."""
        self.solve.labels(result.outcome.engine).observe(result.seconds)
        self.fix_candidates.labels(policy.fix.method).inc(result.outcome.candidates)
        self.fixed.labels(policy.fix.method).inc(result.outcome.fixed)
        if result.lacking is not None:
            self.fallbacks.labels(policy.solve.engine, result.lacking).inc()
