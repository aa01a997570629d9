"""Every metric. No label holds a job, so the number of series follows shops and machines only."""

import collections
import platform
from collections.abc import Iterable, Iterator
from importlib.metadata import version

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Info,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import GaugeMetricFamily

from ...schemas.policy import Policy
from ...schemas.values import SECOND
from ...streams.log import Batch, Lease
from ..planning.solve_task import SolveResult
from ..views.figures import MACHINE_STATES, Figures, machine_state, utilisation
from .shop_runner import CycleResult, ShopRunner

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


def gauges(
    leases: Iterable[Lease], runners: Iterable[ShopRunner], now: int | None
) -> Iterator[GaugeMetricFamily]:
    """The state of the partitions and shops held here; at `now`, or with None at each shop's own clock."""

    def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
        families.append(GaugeMetricFamily(f"taktd_{name}", meaning, labels=labels))
        return families[-1]

    families: list[GaugeMetricFamily] = []
    lag = gauge("lag_events", "Events in the log that are not yet applied.", "partition")
    objective = gauge("objective_seconds", "The objective's terms over the open jobs.", "shop", "term")
    drafted = gauge("draft_objective_seconds", "The policy's objective over the jobs of the draft.", "shop")
    bound = gauge("draft_lower_bound_seconds", "What no draft goes below, given the committed work.", "shop")
    open_jobs = gauge("open_jobs", "Jobs that are not finished.", "shop")
    late_jobs = gauge("late_jobs", "Open jobs that are late, by the plan or for lack of one.", "shop")
    backlog = gauge("backlog_operations", "Operations that are not committed.", "shop")
    waiting = gauge(
        "waiting_operations", "Operations that wait for a machine with no end to its downtime.", "shop"
    )
    policy = gauge("policy_version", "The version of the policy in force.", "shop")
    state = gauge("machine_state", "1 for the state that the machine is in.", "shop", "machine", "state")
    used = gauge("machine_utilisation_ratio", "The share of the last hour spent working.", "shop", "machine")
    shadow_objective = gauge(
        "shadow_objective_seconds", "The objective's terms at the last shadow run.", "shop", "plan", "term"
    )
    shadow_late = gauge("shadow_late_jobs", "Late jobs at the last shadow run.", "shop", "plan")
    for lease in leases:
        lag.add_metric([str(lease.partition)], lease.lag())
    for runner in runners:
        shop, figures = runner.planner.shop, runner.shop_figures(now or 0)
        for term, value in figures.terms.items():
            objective.add_metric([shop.name, term], value)
        drafted.add_metric([shop.name], figures.gap.objective)
        bound.add_metric([shop.name], figures.gap.lower_bound)
        open_jobs.add_metric([shop.name], figures.open_jobs)
        late_jobs.add_metric([shop.name], figures.late_jobs)
        backlog.add_metric([shop.name], figures.backlog)
        waiting.add_metric([shop.name], figures.waiting)
        policy.add_metric([shop.name], shop.policy_state.version)
        for machine in filter(shop.layout.has, shop.machines):
            current = machine_state(shop, machine, now or shop.clock)
            for name in MACHINE_STATES:
                state.add_metric([shop.name, machine, name], name == current)
            used.add_metric([shop.name, machine], utilisation(shop, machine, now or shop.clock))
        for plan, found in _shadow_figures(runner).items():
            shadow_late.add_metric([shop.name, plan], found["late_jobs"])
            for term in figures.terms:
                shadow_objective.add_metric([shop.name, plan, term], found[term])
    return iter(families)


def _shadow_figures(runner: ShopRunner) -> dict[str, Figures]:
    run = runner.shadow_run()
    return {"live": run.result.before, "shadow": run.result.after} if run and run.result else {}
