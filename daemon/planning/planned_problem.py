"""A problem with its plan, and the ways between its numbers and the shop's own terms."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ...policies.constraints.calendars import displaced
from ...policies.problem import (
    NEVER,
    NO_RESOURCES,
    NONE,
    POOL,
    Ints,
    Mask,
    Plan,
    Problem,
    offsets,
    side_of,
)
from ...policies.problem_builder import on_twins
from ...schemas.checkpoint import OperationState, Slot, Use
from .shop_to_problem import OpenJob
from .span_table import FAR

_ROWS_AT_ONCE = 10_000


class PlanHint(NamedTuple):
    """Machines and absolute starts by serial, in rising order: a plan that outlives its problem."""

    serials: Ints
    machine: Ints
    start: Ints
    resource: Ints
    """As in a `Plan`, but with a row for each operation even where it has no columns."""

    def _places(self, serials: Ints) -> tuple[Ints, Mask]:
        at = np.minimum(np.searchsorted(self.serials, serials), len(self.serials) - 1)
        return at, self.serials[at] == serials

    def resources_of(self, serials: Ints, width: int) -> Ints:
        """The resources of other operations, in so many columns."""
        if not (width and self.resource.size):
            return np.full((len(serials), width), NONE)
        at, found = self._places(serials)
        return np.where(found[:, None], _with_width(self.resource, width)[at], NONE)

    def lookup(self, serials: Ints) -> tuple[Ints, Ints]:
        """The machines and starts of other operations; NONE and NEVER for those that are not here."""
        if not len(self.serials):
            return np.full(len(serials), NONE), np.full(len(serials), NEVER)
        at, found = self._places(serials)
        return np.where(found, self.machine[at], NONE), np.where(found, self.start[at], NEVER)

    def over(self, other: "PlanHint") -> "PlanHint":
        """This hint, and the other for the operations that this one lacks."""
        width = max(self.resource.shape[1], other.resource.shape[1])
        hints = (hint._replace(resource=_with_width(hint.resource, width)) for hint in (self, other))
        serials, *columns = (np.concatenate(pair) for pair in zip(*hints, strict=True))
        serials, first = np.unique(serials, return_index=True)
        return PlanHint(serials, *(column[first] for column in columns))


def _with_width(resource: Ints, width: int) -> Ints:
    missing = width - resource.shape[1]
    return (
        np.hstack((resource, np.full((len(resource), missing), NONE))) if missing > 0 else resource[:, :width]
    )


def hint_of_rows(rows: Iterable[tuple[int, int, int]]) -> PlanHint:
    serials, machine, start = np.array(sorted(rows), np.int64).reshape(-1, 3).T
    return PlanHint(serials, machine, start, np.zeros((len(serials), 0), np.int64))


NO_HINT = hint_of_rows([])


@dataclass(frozen=True)
class PlannedProblem:
    """A problem and its plan, with what leads from their numbers back to the shop."""

    problem: Problem
    plan: Plan
    serials: Ints
    now: int
    tick: int
    machines: list[str]
    jobs: list[OpenJob]
    rows: Ints
    """Each operation's place among those of `jobs`, which also have the operations that wait."""
    real: Ints
    """For each machine of the problem, its number in the shop. Twins for zero-duration work share theirs."""
    resources: Sequence[str] = ()
    """The names of the first resources, which are those that needs can name."""

    def hint(self, plan: Plan) -> PlanHint:
        """A plan of this problem, as a hint."""
        resource = plan.resource if plan.resource.size else np.zeros((len(self.serials), 0), np.int64)
        return PlanHint(self.serials, self.real[plan.machine], self.now + plan.start * self.tick, resource)

    def hinted_resources(self, hint: PlanHint) -> Ints:
        """A hint's resources for `repair`."""
        side = self.problem.side
        return hint.resources_of(self.serials, side.resources.needs.shape[1]) if side else NO_RESOURCES

    def ticks(self, start: Ints) -> Ints:
        """A hint's starts in this problem's time."""
        return np.where(start == NEVER, NEVER, (start - self.now) // self.tick)

    def hints(self, hint: PlanHint) -> tuple[Ints, Ints]:
        """A hint's machines and starts for `repair`. Work that downtime displaces may go anywhere."""
        machine, start = hint.lookup(self.serials)
        machine, start = on_twins(self.problem, self.real, machine), self.ticks(start)
        machine[displaced(self.problem, machine, start)] = NONE
        return machine, start

    def reachable(self) -> Mask:
        """The operations that do not wait for a machine that is down, or closed, with no end."""
        return self.plan.end < FAR // self.tick

    def postponing(self, chosen: Mask) -> "PlannedProblem":
        """That in which work that cannot end before its machine closes leaves the time to other work."""
        operations = self.problem.operations
        postponed = operations._replace(ready=np.where(chosen, FAR // self.tick, operations.ready))
        return replace(self, problem=self.problem._replace(operations=postponed))

    def remembering(self, optimised: PlanHint) -> "PlannedProblem":
        """With that as the last plan of its operations."""
        machine, start = optimised.lookup(self.serials)
        machine = on_twins(self.problem, self.real, machine)
        operations = self.problem.operations._replace(last_machine=machine, last_start=self.ticks(start))
        return replace(self, problem=self.problem._replace(operations=operations))

    def slots(self, chosen: Mask) -> Iterator[tuple[OperationState, Slot]]:
        """The chosen operations with their slots, in the plan's order."""
        plan, indices = self.plan, self.plan.order[chosen[self.plan.order]]
        if not len(indices):
            return
        firsts = offsets(np.array([len(job.operations) for job in self.jobs]))
        job = np.searchsorted(firsts, self.rows[indices], side="right") - 1
        times = self.now + self.tick * np.stack(
            (plan.setup_start[indices], plan.start[indices], plan.end[indices])
        )
        columns = np.vstack(
            (job, self.rows[indices] - firsts[job], self.real[plan.machine[indices]] - 1, times)
        )
        for first in range(0, len(indices), _ROWS_AT_ONCE):
            rows = columns[:, first : first + _ROWS_AT_ONCE].T.tolist()
            uses = self._uses(indices[first : first + _ROWS_AT_ONCE])
            for (number, place, machine, setup_start, start, end), own in zip(rows, uses, strict=False):
                yield (
                    self.jobs[number].operations[place],
                    Slot(self.machines[machine], setup_start, start, end, own),
                )

    def _uses(self, indices: Ints) -> Iterator[tuple[Use, ...]]:
        """What each of these operations holds."""
        if not self.plan.resource.size:
            return repeat(())

        @cache
        def uses(row: tuple[int, ...]) -> tuple[Use, ...]:
            amounts = Counter[tuple[str, bool]]()
            for resource, amount, in_setup in zip(row[::3], row[1::3], row[2::3], strict=True):
                if 0 <= resource < len(self.resources):
                    amounts[self.resources[resource], bool(in_setup)] += amount
            return tuple(Use(name, amount, in_setup) for (name, in_setup), amount in sorted(amounts.items()))

        cells = side_of(self.problem).resources.needs[indices]
        cells[:, :, POOL] = self.plan.resource[indices]
        return map(uses, map(tuple, cells.reshape(len(indices), -1).tolist()))
