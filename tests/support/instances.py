"""Static instances whose times are minutes from a Monday morning."""

from support.shops import MINUTE, START, at
from taktd.daemon.offline.solve import load_instance, solve_instance
from taktd.daemon.shop.shop import Defaults
from taktd.policies.stages import Stages
from taktd.schemas.decoding import to_event
from taktd.schemas.instances.instance import Instance
from taktd.schemas.policy import AS_STATED, TERMS, Policy, read_patch

_INSTANTS = ("release", "due", "from", "until", "start")


def _in_seconds(fields):
    converted = dict(fields)
    for name, value in fields.items():
        if name in _INSTANTS and not isinstance(value, str):
            converted[name] = at(value * MINUTE)
        elif name in ("duration", "min_lag", "setup"):
            converted[name] = value * MINUTE
        elif name == "machines":
            converted[name] = {machine: minutes * MINUTE for machine, minutes in value.items()}
    return converted


def layout(*, hours=None, setups=(), **fields):
    """Machines A and B of the group `all`, and C. With `hours`, A works those shifts."""
    machines = [{"id": "A", "groups": ["all"]}, {"id": "B", "groups": ["all"]}, {"id": "C"}]
    if hours:
        machines[0]["calendar"] = "day"
        fields["calendars"] = {"day": {"shifts": [{"start": start, "end": end} for start, end in hours]}}
    fields = {"resolution": MINUTE, "machines": machines, "setups": list(map(_in_seconds, setups))} | fields
    return {"type": "shop.configured", **fields}


def on(machines, **fields):
    return {"machines": machines, **fields}


def job(name, *operations, **terms):
    steps = [_in_seconds(operation) for operation in operations]
    return {"type": "job.arrived", "job": name, "operations": steps, **_in_seconds(terms)}


def down(machine, since, until):
    return {"type": "machine.down", "machine": machine, **_in_seconds({"from": since, "until": until})}


def pin(name, operation, machine, **start):
    where = {"job": name, "operation": operation, "machine": machine}
    return {"type": "operation.pinned", **where, **_in_seconds(start)}


def instance_of(*documents):
    return Instance([to_event(document) for document in documents], START)


def policy_of(*assignments, **weights):
    """A policy whose objective has only the given weights; by default the makespan."""
    objective = dict.fromkeys(TERMS, 0) | (weights or {"makespan": 1})
    return Policy().patched(AS_STATED | {"objective": objective}).patched(read_patch(None, assignments))


def planned_of(*documents, **weights):
    """The problem with its first plan. Machines are numbered from 1, and a tick is a minute."""
    return load_instance(instance_of(*documents), Defaults(policy_of(**weights)))[0]


def solved(instance, policy, seconds):
    """The plan file, and the rejections of pins that cannot hold."""
    planned, rejections = load_instance(instance, Defaults(policy))
    return solve_instance(planned, Stages.of(policy), seconds), rejections
