"""Instances and plans that are written out by hand, in seconds from the epoch."""

from support.scenario_streams import take_resources
from taktd.daemon.check.plan import check_plan
from taktd.schemas.decoding import to_event
from taktd.schemas.instances.instance import Instance
from taktd.schemas.plans import PlanFile, PlannedOperation
from taktd.schemas.values import EPOCH


def job(name, *operations, **fields):
    return {"type": "job.arrived", "job": name, "operations": list(operations)} | fields


def on(seconds, machine="M", **fields):
    return {"machines": {machine: seconds}} | fields


def shop(**fields):
    return {"type": "shop.configured"} | fields


def shifts(*hours, closed=(), **fields):
    calendar = {"shifts": [{"start": start, "end": end} for start, end in hours], "closed": list(closed)}
    return shop(machines=[{"id": "M", "calendar": "c"}], calendars={"c": calendar}, **fields)


def setups(*entries):
    keys = ("machine", "from", "to", "duration")
    return shop(setups=[dict(zip(keys, entry, strict=True)) for entry in entries])


def check(events, text, origin=EPOCH, **fields):
    """`text` lists operations as `A0 M 0 5`: job and position, machine, [setup start,] start and end.

    `>7` at the end is its leave.
    """
    operations = []
    for entry in filter(None, text.split(",")):
        work, _, leave = entry.partition(">")
        (name, machine, *times), held = take_resources(work.split())
        spans = dict(zip(("end", "start", "setup_start"), map(float, reversed(times)), strict=False))
        spans["leave"] = float(leave) if leave else None
        operations.append(
            PlannedOperation(job=name[:-1], operation=name[-1], machine=machine, **spans, **held)
        )
    plan = PlanFile(objective=0, status="feasible", lower_bound=0, operations=operations, **fields)
    return check_plan(Instance([to_event(event) for event in events], origin), plan)


def rules(*arguments, **fields):
    return {violation.rule for violation in check(*arguments, **fields).violations}
