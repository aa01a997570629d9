"""The gauges of partitions and shops. Their series follow machines and resources, and never jobs."""

from collections.abc import Iterable, Iterator
from itertools import islice

from prometheus_client.core import GaugeMetricFamily

from ...streams.log import Lease
from ..shop.shop import Shop
from ..views.causes import WAITING_REASONS, waiting_by_reason
from ..views.figures import MACHINE_STATES, ShopFigures, machine_state, utilisation
from ..views.materials import Supplies
from ..views.resources import capacity_at, resource_utilisation
from ..views.timetable import Timetable
from .shop_runner import ShopRunner

_NAMED_MATERIALS = 20
_OF_A_SHOP = {
    "objective_seconds": ("The objective's terms over the open jobs.", "term"),
    "draft_objective_seconds": ("The policy's objective over the jobs of the draft.",),
    "draft_lower_bound_seconds": ("What no draft goes below, given the committed work.",),
    "open_jobs": ("Jobs that are not finished.",),
    "late_jobs": ("Open jobs that are late, by the plan or for lack of one.",),
    "backlog_operations": ("Operations that are not committed.",),
    "waiting_operations": ("Operations that cannot be planned now.",),
    "unplanned_operations": ("Operations that cannot be planned now, by reason.", "reason"),
    "policy_version": ("The version of the policy in force.",),
    "machine_state": ("1 for the state that the machine is in.", "machine", "state"),
    "machine_utilisation_ratio": ("The share of the last hour spent working.", "machine"),
    "resource_utilisation_ratio": ("The share of its capacity that was held in the last hour.", "resource"),
    "resource_absent": ("By how much the resource is below its usual capacity.", "resource"),
    "short_materials": ("Materials whose stock and deliveries do not cover the open work.",),
    "material_shortfall": ("The quantity that is not covered, for the first 20 of them.", "material"),
    "shadow_objective_seconds": ("The objective's terms at the last shadow run.", "plan", "term"),
    "shadow_late_jobs": ("Late jobs at the last shadow run.", "plan"),
}
"""Each gauge's meaning, and its labels after `shop`."""

Samples = Iterator[tuple[str, list[str], float]]
"""Each has a gauge's name, the values of those labels, and its own."""


def gauges(
    leases: Iterable[Lease], runners: Iterable[ShopRunner], now: int | None
) -> Iterator[GaugeMetricFamily]:
    """The state of the partitions and shops held here; at `now`, or with None at each shop's own clock."""
    lag = GaugeMetricFamily(
        "taktd_lag_events", "Events in the log that are not yet applied.", labels=["partition"]
    )
    for lease in leases:
        lag.add_metric([str(lease.partition)], lease.lag())
    families = {
        name: GaugeMetricFamily(f"taktd_{name}", meaning, labels=["shop", *labels])
        for name, (meaning, *labels) in _OF_A_SHOP.items()
    }
    for runner in runners:
        shop, figures = runner.planner.shop, runner.shop_figures(now or 0)
        for name, labels, value in (
            *_plan(shop, figures),
            *_waiting(runner, figures),
            *_machines_and_resources(shop, now or shop.clock),
            *_shadow(runner, figures),
        ):
            families[name].add_metric([shop.name, *labels], value)
    return iter([lag, *families.values()])


def _plan(shop: Shop, figures: ShopFigures) -> Samples:
    for term, value in figures.terms.items():
        yield "objective_seconds", [term], value
    yield "draft_objective_seconds", [], figures.gap.objective
    yield "draft_lower_bound_seconds", [], figures.gap.lower_bound
    yield "open_jobs", [], figures.open_jobs
    yield "late_jobs", [], figures.late_jobs
    yield "backlog_operations", [], figures.backlog
    yield "policy_version", [], shop.policy_state.version


def _waiting(runner: ShopRunner, figures: ShopFigures) -> Samples:
    """Most shops have nothing that waits, and no materials, so their jobs are not gone through."""
    shop = runner.planner.shop
    yield "waiting_operations", [], figures.waiting
    counts = waiting_by_reason(Timetable(runner.planner)) if figures.waiting else dict[str, int]()
    for reason in WAITING_REASONS:
        yield "unplanned_operations", [reason], counts.get(reason, 0)
    short = Supplies(shop).shortfalls() if figures.waiting or shop.materials else {}
    yield "short_materials", [], len(short)
    for material, quantity in islice(short.items(), _NAMED_MATERIALS):
        yield "material_shortfall", [material], quantity


def _machines_and_resources(shop: Shop, time: int) -> Samples:
    for machine in filter(shop.layout.has, shop.machines):
        current = machine_state(shop, machine, time)
        for state in MACHINE_STATES:
            yield "machine_state", [machine, state], state == current
        yield "machine_utilisation_ratio", [machine], utilisation(shop, machine, time)
    for name, share in resource_utilisation(shop, time).items():
        yield "resource_utilisation_ratio", [name], share
        yield (
            "resource_absent",
            [name],
            max(0, shop.layout.resources[name].capacity - capacity_at(shop, name, time)),
        )


def _shadow(runner: ShopRunner, figures: ShopFigures) -> Samples:
    if (run := runner.shadow_run()) and run.result:
        for plan, found in (("live", run.result.before), ("shadow", run.result.after)):
            yield "shadow_late_jobs", [plan], found["late_jobs"]
            for term in figures.terms:
                yield "shadow_objective_seconds", [plan, term], found[term]
