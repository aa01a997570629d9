"""Warnings for events that can be applied, but were probably not meant as they will be taken."""

from collections.abc import Iterable, Iterator

from ...schemas import events
from ...schemas.checkpoint import JobState
from ...schemas.errors import listed, quote, suggest
from ...schemas.layout import Calendar, Shift
from ...schemas.values import from_micros
from .handlers.configuration import LayoutEvent, combined
from .history import unplannable
from .layout import Layout
from .names import folded, name_of
from .shop import Shop


def review(shop: Shop, event: events.Event) -> None:
    """Look at an admitted event, before it is applied."""
    if isinstance(event, events.JobDefinition):
        _review_definition(shop, event)
    elif isinstance(event, events.JobUpdated):
        if (
            event.quantity is not None
            and (job := shop.jobs.get(event.job))
            and job.quantity != event.quantity
        ):
            _review_quantity(shop, event.quantity, any(one.per_piece for one in job.operations))
    elif isinstance(event, events.MaterialUpdated):
        if event.material not in shop.materials:
            _warn_if_similar(shop, "material", event.material, shop.materials)
    elif (machine := event.__dict__.get("machine")) is not None:
        _review_machine(shop, machine, event)
    if not isinstance(event, events.JobEvent) and isinstance(event, LayoutEvent):
        _review_layout(shop, event)


def _warn_if_similar(shop: Shop, kind: str, name: str, known: Iterable[str | None]) -> bool:
    like = folded(name)
    other = next((one for one in known if one is not None and one != name and folded(one) == like), None)
    if other is not None:
        message = f"{kind} {quote(name)} differs only in case or spacing from {quote(other)}"
        shop.warnings.add("similar_name", f"{message}, and is taken to be another", once=kind == "family")
    return other is not None


def review_job_name(shop: Shop, name: str) -> None:
    """Look at the name of a job that is not in the shop."""
    if (other := shop.job_like.get(folded(name))) is not None:
        _warn_if_similar(shop, "job", name, [other])


def _review_machine(shop: Shop, name: str, event: events.Event) -> None:
    """Without a list of machines any name is let in, so only a warning can tell of a wrong one."""
    if (
        name in shop.layout.listed
        or shop.lines.get(name)
        or (name in shop.machines and shop.machines[name].used)
    ):
        return
    if any(name in one.durations for job in shop.jobs.values() for one in job.operations):
        return
    if _warn_if_similar(shop, "machine", name, shop.machines) or isinstance(event, events.MachineAdded):
        return
    if shop.layout.has(name):
        hint = suggest(name, shop.machines.keys() - {name})
        shop.warnings.add("unknown_name", f"{event.type}: no job or layout names machine {quote(name)}{hint}")


def _review_definition(shop: Shop, event: events.JobDefinition) -> None:
    if event.job not in shop.jobs:
        review_job_name(shop, event.job)
    if event.quantity != 1:
        per_piece = [one.per_piece for one in event.operations if one.per_piece is not None]
        if any(per_piece) or not (per_piece or any(one.transfer_batch for one in event.operations)):
            _review_quantity(shop, event.quantity, any(per_piece))
    setups, new = shop.layout.config.setups, list[str]()
    for operation in event.operations:
        for name in operation.machines or ():
            if name not in shop.machines and name not in new:
                _warn_if_similar(
                    shop, "machine", name, [*shop.machines, *new, *(one.machine for one in setups)]
                )
                new.append(name)
        if setups:
            _review_family(shop, operation)
        if operation.transfer_batch and operation.transfer_batch >= event.quantity == 1:
            message = "a `transfer_batch` has no effect, since the job's `quantity` is 1"
            shop.warnings.add("ignored_field", message, once=True)


def _review_quantity(shop: Shop, quantity: float, per_piece: bool) -> None:
    if not per_piece:
        message = "a job's `quantity` changes none of its durations, since no operation is `per_piece`"
        shop.warnings.add("quantity_unused", message, once=True)
    elif not quantity:
        shop.warnings.add("quantity_unused", "the job's `quantity` is 0, so its work per piece takes no time")


def _review_family(shop: Shop, operation: events.Operation) -> None:
    setups = shop.layout.setups
    if operation.family is not None:
        _warn_if_similar(shop, "family", operation.family, [setups.named_like(operation.family)])
    elif not operation.setup:
        machines = list(operation.machines or shop.layout.groups.get(operation.group or "") or ())
        if machine := next(filter(setups.changes_over_always, machines), None):
            shop.warnings.add(
                "setup_unused",
                f"machine {quote(machine)} makes no changeover between operations that have no `family`; "
                "give them one, or their own `setup`",
                once=True,
            )


def _review_layout(shop: Shop, event: LayoutEvent) -> None:
    old, new = shop.layout, Layout(combined(shop.layout.config, event))
    if isinstance(event, events.CalendarUpdated):
        _review_calendar_update(shop, event)
    elif isinstance(event, events.ShopConfigured) and (dropped := list(_dropped(shop, old, new))):
        shop.warnings.add(
            "layout_dropped",
            f"shop.configured replaces the lists that it names, and so drops {listed(dropped)}; "
            "machine.added and calendar.updated keep the rest",
        )
    for name in sorted({setup.machine or "" for setup in new.config.setups} & new.capacities.keys()):
        message = f"machine {quote(name)} holds several operations, and so makes none of its changeovers"
        shop.warnings.add("setup_unused", message, once=True)
    has_calendars = any(one.calendar for one in (*new.listed.values(), *new.resources.values()))
    if new.config.timezone is None and has_calendars:
        message = "the calendars are in UTC, since the shop has no `timezone`"
        shop.warnings.add("no_timezone", message, once=True)


def _review_calendar_update(shop: Shop, event: events.CalendarUpdated) -> None:
    calendars, name = shop.layout.config.calendars, quote(event.calendar)
    if (calendar := calendars.get(event.calendar)) is None:
        if any(event.calendar.startswith(f"{original} + ") for original in calendars):
            return  # A copy for one machine's overtime, which the next event puts to use.
        hint = suggest(event.calendar, calendars)
        shop.warnings.add("unknown_name", f"calendar {name} is new, and no machine follows it yet{hint}")
        return
    missing = [_shift_name(one) for one in event.remove.shifts if one.without(calendar.shifts) == one]
    missing += [f"closed day {day}" for day in event.remove.closed if day not in calendar.closed]
    if missing:
        shop.warnings.add("unknown_name", f"calendar {name} has no {listed(missing)} to remove")
    is_always_open = calendar.shifts == Calendar().shifts and not event.remove.shifts
    if is_always_open and any(shift.date is None for shift in event.shifts):
        shop.warnings.add(
            "no_effect", f"calendar {name} is open round the clock, so a weekly shift adds nothing"
        )


def _shift_name(shift: Shift) -> str:
    return f"shift {shift.start}-{shift.end} on {shift.date or '/'.join(shift.days)}"


def _dropped(shop: Shop, old: Layout, new: Layout) -> Iterator[str]:
    """What the new layout lacks of the old, apart from days that have passed."""
    yield from (f"machine {quote(name)}" for name in shop.machines if old.has(name) and not new.has(name))
    yield from (f"resource {quote(name)}" for name in old.resources if name not in new.resources)
    for name in filter(new.listed.__contains__, old.listed):
        was, now = old.listed[name], new.listed[name]
        if was.capacity != 1 and "capacity" not in now.model_fields_set:
            yield f"the capacity of machine {quote(name)}"
        if was.calendar and not now.calendar:
            yield f"the calendar of machine {quote(name)}"
        yield from (
            f"machine {quote(name)} from group {quote(one)}" for one in was.groups if one not in now.groups
        )
    today = from_micros(shop.clock).date()
    for name in filter(new.config.calendars.__contains__, old.config.calendars):
        before, after = old.config.calendars[name], new.config.calendars[name]
        for shift in before.shifts:
            if (shift.date or today) >= today and (lost := shift.without(after.shifts)):
                yield f"{_shift_name(lost)} of calendar {quote(name)}"
        closed = (day for day in before.closed if day >= today and day not in after.closed)
        yield from (f"closed day {day} of calendar {quote(name)}" for day in closed)


def warn_of_unplannable(shop: Shop, jobs: Iterable[JobState]) -> None:
    """Name the work that no machine can do as the shop now stands."""
    for operation in (one for job in jobs for one in unplannable(shop, job)):
        machines = [operation.pin.machine] if operation.pin else shop.layout.stated(operation)
        cause = "no machine that can do it is in the shop"
        if not operation.pausable and any(map(shop.layout.has, machines)):
            cause = "it is not pausable, and no shift of its machines is long enough"
        shop.warnings.add("unplannable", f"{name_of(operation)} cannot be planned: {cause}", once=True)
