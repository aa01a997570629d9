"""From the events about whole jobs to their facts."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from ...schemas import events as ev
from . import pins
from .durations import Durations, times
from .facts import Definition, Job, JobState, Step, needs_buffers
from .present import Present, Refused
from .timeline import Timeline

_LENGTH_FIELDS = ("machines", "group", "duration", "per_piece")
_UNDEFINED = Definition(ev.Operation.model_construct(), [], None, None, None)


class JobEvents:
    """Arrivals, replacements, changes of terms, holds and cancellations."""

    def __init__(self, present: Present) -> None:
        self._present, self._facts = present, present.facts
        self._definitions_left: Counter[str] = Counter()

    def expect(self, events: Iterable[ev.Event]) -> None:
        """Take note of all the events that are to come."""
        self._definitions_left.update(event.job for event in events if isinstance(event, ev.JobDefinition))

    def define(self, event: ev.JobDefinition) -> None:
        """Create the job, or bring it up to date and open it again."""
        self._definitions_left[event.job] -= 1
        present, job = self._present, self._facts.jobs.get(event.job)
        if job and isinstance(event, ev.JobArrived) and job.state.latest != "cancelled":
            raise Refused
        if not self._has_machines(event, job) or (present.layout.blocks and not self._may_block(event, job)):
            raise Refused
        if not present.knows_rejections and (self._lacks_resources(event) or self._closes_cycle(event)):
            raise Refused
        release, due = present.instant(event.release), present.instant(event.due)
        dates = [(present.instant(one.release), present.instant(one.due)) for one in event.operations]
        if job is None:
            job = self._facts.jobs[event.job] = self._new_job(event, release)
        else:
            self._renew(job, event, release)
        self._route(job, event, dates)
        job.due, job.weight = due, event.weight
        job.quantities.change(present.clock, event.quantity)
        for name in event.after or ():
            self._facts.waiting[name][job] = None
        job.own_costs = {name: getattr(event, name) for name in ev.OWN_COSTS}
        if job.state.latest == "cancelled":
            job.state.change(present.clock, "open")

    def _has_machines(self, event: ev.JobDefinition, job: Job | None) -> bool:
        """A job that names an unknown machine or group counts only where the segments show it planned."""
        present = self._present
        options = [present.layout.options(operation) for operation in event.operations]
        if present.static or all(names and all(map(present.layout.has, names)) for names in options):
            return True
        is_known = all(all(map(present.has_had, names)) for names in options)
        if present.knows_rejections or (
            is_known and all(any(map(present.layout.has, one)) for one in options)
        ):
            return True
        return job is None and event.job in present.published.jobs and not self._definitions_left[event.job]

    def _lacks_resources(self, event: ev.JobDefinition) -> bool:
        """Whether it needs a resource or a group that the shop has never had."""
        needs = {name for one in event.operations for name in (*(one.needs or ()), *(one.setup_needs or ()))}
        layouts = self._facts.layouts.versions
        return not self._present.static and not all(
            any(one.members(name) for one in layouts) for name in needs
        )

    def _closes_cycle(self, event: ev.JobDefinition) -> bool:
        """Whether the job would wait for itself, by way of jobs that are surely open."""
        unvisited, seen = list(event.after or ()), set()
        while unvisited and not self._present.static:
            if (name := unvisited.pop()) == event.job:
                return True
            job = self._facts.jobs.get(name)
            if job and name not in seen and not all(map(self._present.may_be_over, job.steps)):
                seen.add(name)
                unvisited += job.links.latest
        return False

    def may_be_refused_as_begun(self, event: ev.JobDefinition) -> bool:
        """Whether it is a new routing, which a blocking shop judges only once it is at its time."""
        job = self._facts.jobs.get(event.job)
        if job is None or not self._present.layout.blocks:
            return False
        return isinstance(event, ev.JobReplaced) or job.state.latest == "cancelled"

    def _may_block(self, event: ev.JobDefinition, job: Job | None) -> bool:
        present = self._present
        if present.static or present.knows_rejections:
            return True
        if not _is_chain(event) or event.after or any(map(needs_buffers, event.operations)):
            return False
        if job is None or [step.operation for step in job.steps] == event.operations:
            return True
        return not any(map(self._has_begun, job.steps))

    def _has_begun(self, step: Step) -> bool:
        present = self._present
        places = present.published.places(step.key, present.clock)
        is_assumed = present.layout.assumes and all(one and one.start < present.clock for one in places)
        return is_assumed or (step.last_report(present.clock) is not None and all(places))

    def need_buffers(self) -> bool:
        """Whether a job that a blocking shop cannot have is surely open."""
        present = self._present
        if present.static or present.knows_rejections:
            return False
        return any(
            job.routes.latest is None
            or job.state.latest == "paused"
            or job.links.latest
            or needs_buffers(step.operation)
            for job in self._facts.jobs.values()
            for step in job.steps
            if not present.may_be_over(step)
        )

    def _new_job(self, event: ev.JobDefinition, release: int | None) -> Job:
        present = self._present
        return Job(
            id=event.job,
            arrival=max(present.clock, self._facts.origin),
            sent=present.time,
            layout_number=len(self._facts.layouts.versions) - 1,
            parallel=Timeline(event.parallel),
            release=Timeline(present.time if release is None else release),
            quantities=Timeline(event.quantity),
            links=Timeline(event.after or []),
        )

    def _renew(self, job: Job, event: ev.JobDefinition, release: int | None) -> None:
        present = self._present
        job.sent = min(job.sent, present.time)
        job.parallel.change(present.clock, event.parallel)
        job.links.change(present.clock, event.after or [])
        job.release.change(present.clock, job.sent if release is None else release)
        present.review(job.steps)
        present.correct_the_past()

    def _route(self, job: Job, event: ev.JobDefinition, dates: list[tuple[int | None, int | None]]) -> None:
        clock, is_new = self._present.clock, not job.steps
        steps = [self._step(job, name) for name in event.operation_ids()]
        route = [steps[position] for position in event.topological_order()] if _is_chain(event) else None
        following = dict(pairwise(route or ()))
        for step, operation, positions, (release, due) in zip(
            steps, event.operations, event.predecessors(), dates, strict=True
        ):
            before = [steps[position] for position in positions]
            self._restate(
                step, Definition(operation, before, following.get(step), release, due), event.quantity
            )
            self._facts.named_machines.update(operation.machines or ())
            for material in operation.consumes or ():
                self._facts.consumers[material][step] = None
            for predecessor in before:
                predecessor.successors[step] = None
        self._leave_out(job, set(steps), event.quantity)
        job.steps = steps
        job.disordered |= not is_new
        if is_new:
            job.routes = Timeline(route)
        elif route != job.routes.latest:
            job.routes.change(clock, route)

    def _leave_out(self, job: Job, listed: set[Step], quantity: float) -> None:
        """A step that is left out may run on, and then follows the quantity."""
        present = self._present
        job.left_out = [step for step in (*job.left_out, *job.steps) if step not in listed]
        for step in job.left_out:
            if step.listed.latest:
                step.listed.change(present.clock, False)
                pins.doubt(present, step)
            present.revise(step, self._for_quantity(step, quantity))

    def _step(self, job: Job, name: str) -> Step:
        """The step of that name. A new one has yet to be given its definition."""
        if (job.id, name) not in self._facts.steps:
            arrival = max(self._present.clock, self._facts.origin)
            self._facts.steps[job.id, name] = Step(
                job, name, arrival, Timeline(_UNDEFINED), is_added=bool(job.steps)
            )
        return self._facts.steps[job.id, name]

    def _restate(self, step: Step, definition: Definition, quantity: float) -> None:
        present, old = self._present, step.definition
        if old is _UNDEFINED:
            step.definitions = Timeline(definition)
            step.durations = Timeline(Durations.stated(definition.operation, quantity))
            return
        is_same = step.is_wanted and old.operation == definition.operation
        is_same = is_same and old.predecessors == definition.predecessors
        kept, stated = self._for_quantity(step, quantity), Durations.stated(definition.operation, quantity)
        if is_same:
            durations = kept
        elif all(
            getattr(old.operation, name) == getattr(definition.operation, name) for name in _LENGTH_FIELDS
        ):
            durations = kept.either(stated)
        else:
            durations = stated
        present.revise(step, durations)
        if not is_same:
            pins.doubt(present, step)
        if (
            not is_same
            and present.may_be_over(step)
            and present.published.last_machine(step.key, present.clock)
        ):
            step.finished_by = min(step.finished_by, present.clock)
        if old.operation.release == definition.operation.release and old.release != definition.release:
            # A release that `job.updated` has moved may outlast a replacement that does not change it.
            definition = definition._replace(release=min(old.release or 0, definition.release or 0) or None)
        step.definitions.change(present.clock, definition)
        if not step.listed.latest:
            step.listed.change(present.clock, True)

    def _for_quantity(self, step: Step, quantity: float) -> Durations:
        """The step's durations once its job has this quantity."""
        durations, operation, old = step.durations.latest, step.operation, step.job.quantity
        if quantity == old or not operation.per_piece:
            return durations
        stated = Durations.stated(operation, quantity)
        if durations == Durations.stated(operation, old):
            return stated
        return durations.scaled(times(quantity), times(old), self._present.layout.tick)

    def amend(self, event: ev.JobEvent) -> None:
        """Change the terms of a job that has arrived, or its state."""
        present, job = self._present, self._facts.jobs[event.job]
        if isinstance(event, ev.JobUpdated):
            self._update(job, event)
        elif isinstance(event, ev.JobCancelled):
            self._enter(job, "cancelled")
        else:
            present.refuse_if_blocking()
            self._enter(job, "paused" if isinstance(event, ev.JobPaused) else "open")
        present.review([*job.steps, *job.left_out])

    def _enter(self, job: Job, state: JobState) -> None:
        present = self._present
        if job.state.latest not in (state, "cancelled"):
            if not present.static and all(map(present.may_be_over, job.steps)):
                job.late_states.add(present.clock)
            job.state.change(present.clock, state)
        if state == "paused":
            job.holds.append((present.clock, present.time))
        if present.is_late:
            present.correct_the_past()

    def _update(self, job: Job, event: ev.JobUpdated) -> None:
        present, named = self._present, event.model_fields_set
        dates = {name: present.instant(getattr(event, name)) for name in named & {"release", "due"}}
        if event.operation is not None:
            if (step := self._facts.steps.get((job.id, event.operation))) is None:
                raise Refused
            release, due = (
                dates.get("release", step.definition.release),
                dates.get("due", step.definition.due),
            )
            step.definitions.change(present.clock, step.definition._replace(release=release, due=due))
        else:
            job.due = dates.get("due", job.due)
            if "release" in dates:
                job.release.change(present.clock, job.sent if dates["release"] is None else dates["release"])
        if event.weight is not None:
            job.weight = event.weight
        if event.quantity is not None:
            for step in (*job.steps, *job.left_out):
                present.revise(step, self._for_quantity(step, event.quantity))
            job.quantities.change(present.clock, event.quantity)
        job.own_costs |= {name: getattr(event, name) for name in named & set(ev.OWN_COSTS)}


def _is_chain(event: ev.JobDefinition) -> bool:
    before = event.predecessors()
    return all(
        first in before[second] and not event.parallel
        for first, second in pairwise(event.topological_order())
    )
