"""`job.replaced`: a job is brought up to date, and the work that has begun stays."""

from ....schemas.checkpoint import JobState, OperationState
from ....schemas.errors import InputError
from ....schemas.events import OWN_COSTS, JobDefinition
from .. import history, job_links
from ..committed_repair import repair_committed
from ..definitions import is_defined_as, redefine
from ..names import name_of
from ..shop import Shop
from .durations import follow_duration
from .jobs import add_machines, job_state, set_quantity

_TERMS = ("release", "due", "weight", "parallel", "labels", "after", *OWN_COSTS)
_REASON = "job_replaced"

Route = dict[OperationState, list[int]]
"""Operations in order, each with the places of its predecessors."""


class Replacement:
    """How a job differs from its new definition."""

    def __init__(self, shop: Shop, job: JobState, event: JobDefinition) -> None:
        self._shop, self._job, self._new = shop, job, job_state(shop, event, job.arrival)
        known = {one.id: one for one in job.operations if one.slot or not job.cancelled}
        stated = {known.get(one.id, one): one for one in self._new.operations}
        self._left_out = [one for one in job.operations if one not in stated]
        kept = list(filter(shop.has_begun, self._left_out))
        self._route: Route = {operation: [] for operation in kept}
        self._route |= {old: [len(kept) + place for place in new.after] for old, new in stated.items()}
        self._is_rerouted = list(self._route.items()) != [(one, one.after) for one in job.operations]
        self._redefined = {old: new for old, new in stated.items() if not is_defined_as(old, new)}

    @property
    def _changes_operations(self) -> bool:
        """Whether more differs than terms and quantity."""
        return self._is_rerouted or not all(map(self._shop.is_finished, self._redefined))

    def apply(self) -> bool:
        """Make the job what the definition says; return whether anything differed.

        Where a blocking shop cannot follow, it raises `InputError` and changes nothing.
        """
        shop, job, new = self._shop, self._job, self._new
        if shop.layout.is_blocking and self._has_entered() and (job.cancelled or self._changes_operations):
            message = (
                "operations: in a blocking shop, job.replaced cannot change those of a job that has begun"
            )
            raise InputError(message, "unsupported")
        self._warn()
        if job.id not in shop.jobs and all(operation.archived for operation in self._route):
            return False
        has_terms = all(
            getattr(job, name) == getattr(new, name) for name in (*_TERMS, "quantity", "cancelled")
        )
        if has_terms and not self._changes_operations:
            return False
        history.recall(shop, job)
        shop.open_operations -= history.open_count(job)
        is_relinked = job.after != new.after or (
            job.cancelled and bool(job.after or job.id in shop.followers)
        )
        if self._changes_operations or job.parallel != new.parallel or is_relinked:
            shop.confirm_begun(job)
        job.on_hold, job.cancelled = job.on_hold and not job.cancelled, False
        if is_relinked:
            job_links.stop_following(shop, job)
        for name in _TERMS:
            setattr(job, name, getattr(new, name))
        add_machines(shop, new)
        set_quantity(shop, job, new.quantity, _REASON)
        self._redefine()
        if is_relinked:
            self._relink()
        if self._is_rerouted:
            self._reroute()
        elif is_relinked:
            shop.add_job(job)
        shop.open_operations += history.open_count(job)
        shop.ending.add(job.id)
        shop.touch(job)
        repair_committed(shop, _REASON)
        return True

    def _has_entered(self) -> bool:
        shop, job = self._shop, self._job
        stranded = (machine.stranded.job for machine in shop.machines.values() if machine.stranded)
        return job.id in stranded or any(shop.has_begun(one) or one.held_on for one in job.operations)

    def _warn(self) -> None:
        shop = self._shop
        for operation in filter(shop.is_finished, self._redefined):
            message = f"{name_of(operation)} has a new definition, but is finished and is not done again"
            shop.warnings.add("work_kept", message, once=True)
        for operation in (one for one in self._left_out if not shop.is_finished(one)):
            if shop.has_begun(operation):
                message = f"{name_of(operation)} is no longer in the routing, but runs to its end"
                shop.warnings.add("work_kept", message, once=True)
            elif operation.held_on:
                message = (
                    f"{name_of(operation)} is half done, but no longer in the routing; its rest is dropped"
                )
                shop.warnings.add("work_kept", message)

    def _redefine(self) -> None:
        shop = self._shop
        for operation, new in self._redefined.items():
            if shop.is_finished(operation):
                continue
            has_same_needs = (operation.needs, operation.setup_needs) == (new.needs, new.setup_needs)
            if not (has_same_needs or shop.has_begun(operation)):
                shop.revoke(operation, _REASON)
            if operation.consumes != new.consumes and (operation.supplied or shop.has_begun(operation)):
                self._keep_material(operation)
            redefine(operation, new)
            follow_duration(shop, operation, _REASON)
            if operation.pin and operation.pin.machine not in shop.layout.stated(operation):
                operation.pin = None
                shop.warnings.add("pin_lifted", f"{name_of(operation)} can no longer run where it was pinned")

    def _keep_material(self, operation: OperationState) -> None:
        self._shop.supply(operation)
        operation.supplied = True
        self._shop.warnings.add(
            "work_kept",
            f"{name_of(operation)} has begun, so what it now `consumes` changes no stock",
        )

    def _relink(self) -> None:
        job_links.link(self._shop, self._job)
        for operation in self._job.operations if self._job.after else ():
            if not (operation.after or self._shop.has_begun(operation)):
                self._shop.revoke(operation, _REASON)

    def _reroute(self) -> None:
        """Committed work stays only where it has nothing new to wait for. In a blocking shop none does."""
        shop, job = self._shop, self._job
        committed = [one for one in job.operations if one.slot and not shop.has_begun(one)]
        waited_for = {operation: set(shop.predecessors(operation)) for operation in committed}
        job.operations = list(self._route)
        for operation, after in self._route.items():
            operation.after = after
        for operation, before in waited_for.items():
            stays = operation in self._route and not shop.layout.is_blocking
            if not (stays and before.issuperset(shop.predecessors(operation))):
                shop.revoke(operation, _REASON)
        shop.add_job(job)
