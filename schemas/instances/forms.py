"""The tables that taktd reads: their fields, and the English headings of each."""

from collections.abc import Mapping
from dataclasses import dataclass, field


def _listed(text: str) -> tuple[str, ...]:
    return tuple(" ".join(phrase.split()) for phrase in text.split(","))


def _fields(**headings: str) -> dict[str, tuple[str, ...]]:
    return {name: _listed(text) for name, text in headings.items()}


@dataclass(frozen=True, eq=False)
class Form:
    """One kind of table. Of a field's headings, the earlier is preferred where a table has several."""

    name: str
    fields: Mapping[str, tuple[str, ...]]
    required: tuple[tuple[str, ...], ...]
    """A row needs one field of each of these."""
    titles: tuple[str, ...] = ()
    """The names of its sheet or file in a plant workbook."""
    strict: tuple[str, ...] = ()
    """The fields whose own name outranks all other headings, and may not be misspelt or repeated."""
    unhonoured: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """What the plan lacks, and the words that show it in the heading of an ignored column."""


COSTS = ("weight", "tardiness_weight", "completion_weight", "exponent")
RUN_TIMES = ("duration", "per_piece", "rate")
PLACES = ("machine", "machines", "work_centre")
SPANS = (*RUN_TIMES, "setup", "lag", "lag_after")
"""The fields that hold a length of time."""
INSTANTS = ("release", "due")

_JOB = """job, manufacturing order, mo, production order, prod order, work order, works order, shop order, wo,
    order, sales order, so"""
_PART = "part, item, product, article, sku, stock code"
_MACHINE = "machine, resource, equipment, workstation, work station, station, asset"
_WORK_CENTRE = """work centre, work center, work ctr, wc, machine group, resource group, work centres,
    work centers, machine type, group, groups"""
_FAMILY = "family, setup family, setup group, setup class, changeover family, changeover group"
_CALENDAR = "calendar, shift calendar, work calendar, shift pattern, shift model, shift plan, schedule"

_ORDER_FIELDS = _fields(
    job=_JOB,
    quantity="""quantity, qty, order quantity, order qty, quantity ordered, qty ordered, ordered quantity,
        ordered qty, production quantity, prod qty, quantity to produce, qty to produce, required quantity,
        required qty, qty required, operation quantity, pieces, pcs""",
    release="""release, earliest start, not before, start not before, start no earlier than,
        available from, available date, ready date, material available date, material ready date""",
    due="""due, deadline, due by, need by, needed by, required by, required date, need date, date due,
        date required, promise date, promised, promised delivery, delivery date, requested delivery,
        requested date, ship by, ship date, finish by, latest finish, latest end""",
    status="status, operation status, op status, order status, job status, state, system status",
    weight="weight, priority weight",
    tardiness_weight="tardiness weight",
    completion_weight="completion weight",
    exponent="exponent",
    family=_FAMILY,
    parallel="parallel",
)
_STEP_FIELDS = _fields(
    sequence="""sequence, seq, step, operation sequence, operation seq, op seq, oper seq, opr seq,
        routing step, operation no, operation number, op no, op number, oper no""",
    operation="""operation, op, oper, opr, activity, task, process, step name, operation description,
        work order""",
    machine=_MACHINE,
    machines="""machines, eligible machines, allowed machines, possible machines, machine list, resources,
        alternative machines, alternate machines, alternative machine, alternate machine""",
    work_centre=_WORK_CENTRE,
    duration="""duration, run time, processing time, process time, operation time, op time, machine time,
        production time, work time, run, time""",
    per_piece="""per piece, time per piece, run time per piece, run per piece, duration per piece,
        processing time per piece, machine time per piece, cycle time per piece, cycle time, piece time,
        unit time, unit run time""",
    rate="pieces per, pcs per, units per, parts per, qty per, rate per, rate pcs per, output per",
    setup="setup, setup time, setup duration, changeover, changeover time, make ready, preparation time",
    unit="""time unit, time units, duration unit, run time unit, run unit, time uom, unit of time, unit,
        units, uom, unit of measure""",
    setup_unit="setup unit, setup time unit, setup uom",
    lag="lag, min lag, minimum lag, lag time, lag before, wait before, queue time",
    lag_after="""lag after, wait after, wait time, waiting time, wait, move time, transfer time,
        transport time, cooling time, cure time, curing time, drying time, dry time""",
    pausable="pausable, can pause, interruptible, can be interrupted, preemptible, preemptive, resumable",
    family=_FAMILY,
    after="after",
    predecessor="predecessor, predecessors, depends on, previous operation, previous step, follows",
)

_UNHONOURED = {
    lack: _listed(words)
    for lack, words in {
        "taktd does not plan people": """operator, operators, worker, workers, employee, crew, labour, labor,
            skill, skills, staff, technician, personnel""",
        "taktd does not plan tools": "tool, tools, tooling, fixture, jig, mould, mold, die",
        "taktd does not check material": "material, materials, component, components, bom, stock, shortage",
        "taktd does not make one order wait for another": """predecessor, predecessors, successor, parent,
            depends, dependency, prerequisite, after""",
        "taktd does not batch, split or overlap operations": """batch, lot size, overlap, send ahead, split,
            transfer qty, transfer quantity""",
        "taktd does not limit waiting": "max wait, maximum wait, max lag, maximum lag, max delay, shelf life",
        "a machine does one operation at a time": "capacity, count, number of machines, no of machines",
        "times and quantities are taken as they stand": """efficiency, speed, utilisation, utilization, oee,
            scrap, yield, base quantity, base qty, teardown, cleanup, rate""",
        "work is planned in full, however much is done": """remaining, progress, complete, completed, done,
            finished, cancelled, canceled, produced, hold""",
        "all jobs count the same unless --column weight=HEADING reads it, with more for the more urgent": """
            priority, prio, urgent, urgency, rush, expedite""",
        "work is not fixed to a time, though --column release=HEADING reads an earliest start": """start,
            fixed, pinned, frozen, locked""",
        "it is no due date unless --column due=HEADING reads it": """due, deadline, finish, end date,
            delivery, required, requested, promise""",
        "only the shifts and holidays of a plant workbook close a machine": """calendar, shift, shifts,
            downtime, maintenance""",
        "every row counts": "status, active, inactive, enabled, obsolete, revision, valid",
    }.items()
}

ORDER_BOOK = Form(
    "an order book",
    _ORDER_FIELDS | _STEP_FIELDS | _fields(part=f"order line, line item, {_PART}, material number"),
    (("job",), ("operation", "sequence"), PLACES, RUN_TIMES),
    strict=("job", "operation", "machine", "duration", *INSTANTS, *COSTS, "family", "after", "parallel"),
    unhonoured=_UNHONOURED,
)
ORDERS = Form(
    "Orders",
    {"order": (*_listed(_JOB), "id")}
    | {name: headings for name, headings in _ORDER_FIELDS.items() if name != "job"}
    | _fields(part=f"{_PART}, material, routing", customer="customer, client, sold to"),
    (("order",), ("part",)),
    _listed("orders, order, work orders, production orders, manufacturing orders, jobs, order book"),
    unhonoured=_UNHONOURED,
)
ROUTINGS = Form(
    "Routings",
    _fields(part=f"{_PART}, material, routing") | _STEP_FIELDS,
    (("part",), ("sequence", "operation"), ("work_centre", "machine", "machines"), RUN_TIMES),
    _listed("routings, routing, routes, route, operations, process plans"),
    unhonoured=_UNHONOURED,
)
MACHINES = Form(
    "Machines",
    _fields(
        machine=f"{_MACHINE}, id, name", work_centre=_WORK_CENTRE, calendar=f"{_CALENDAR}, shifts, shift"
    ),
    (("machine", "work_centre"),),
    _listed("machines, machine, resources, equipment, work centres, work centers"),
    unhonoured=_UNHONOURED,
)
SHIFTS = Form(
    "Shifts",
    _fields(
        calendar=f"{_CALENDAR}, pattern, machine, work centre, work center",
        days="days, day, weekdays, weekday, days of week, day of week, working days, work days",
        date="date",
        start="start, start time, from, begin, begins, starts, shift start",
        end="end, end time, to, until, finish, ends, stop, shift end",
    ),
    (("start",), ("end",)),
    _listed("shifts, shift, calendars, calendar, shift patterns, working hours, working times"),
    unhonoured={
        "a shift is worked throughout, so give a row to each part of it": _listed("break, breaks, lunch"),
        "a shift holds for every week": _listed("valid, effective, week"),
    },
)
HOLIDAYS = Form(
    "Holidays",
    _fields(
        date="date, from, start, first day, holiday date, day, closed, holiday",
        until="until, to, end, last day, through",
        calendar=f"{_CALENDAR}, calendars",
    ),
    (("date",),),
    _listed("holidays, holiday, public holidays, bank holidays, closed days, closures, non working days"),
    unhonoured={
        "a holiday closes whole calendars for whole days": _listed(
            "machine, machines, resource, work centre, work center, time, hours, shift"
        )
    },
)
SETUPS = Form(
    "Setups",
    _fields(
        machine=f"{_MACHINE}, machines",
        work_centre=_WORK_CENTRE,
        from_family="from family, from, from part, from product, from item, previous family, previous",
        to_family="to family, to, to part, to product, to item, next family, next",
        duration="duration, setup, setup time, changeover, changeover time, time",
        unit="time unit, unit, uom",
    ),
    (("duration",),),
    _listed("setups, setup, changeovers, changeover, setup times, changeover times, setup matrix"),
    unhonoured=_UNHONOURED,
)
NEEDED_TABLES = (ORDERS, ROUTINGS, MACHINES)
PLANT_TABLES = (*NEEDED_TABLES, SHIFTS, HOLIDAYS, SETUPS)
