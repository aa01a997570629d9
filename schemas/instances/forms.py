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
PEOPLE = ("operator", "operators", "skill", "setter")
TOOLS = ("tool", "fixture")
NEEDS = (*PEOPLE, *TOOLS, "needs", "setup_needs")
"""The fields that name resources. Each may also have numbered columns."""
AMOUNTS = ("amount_per_piece", "amount_per_order", "amount")
MEASURED = (*AMOUNTS, "stock", "delivery_quantity", "transfer_batch")
"""The fields whose heading may end in a unit of measure."""
MEASURES = {unit: unit for unit in _listed("kg, g, t, lb, oz, m, mm, cm, ft, m2, m3, l, ml, gal")} | {
    "kgs": "kg",
    "lbs": "lb",
    "sqm": "m2",
    **dict.fromkeys(_listed("metre, metres, meter, meters"), "m"),
    **dict.fromkeys(_listed("litre, litres, liter, liters"), "l"),
}
"""Units of material, each with its short spelling."""

_JOB = """job, manufacturing order, mo, production order, prod order, work order, works order, shop order, wo,
    order, sales order, so"""
_PART = "part, item, product, article, sku, stock code"
_MACHINE = "machine, resource, equipment, workstation, work station, station, asset"
_WORK_CENTRE = """work centre, work center, work ctr, wc, machine group, resource group, work centres,
    work centers, machine type, group, groups"""
_FAMILY = "family, setup family, setup group, setup class, changeover family, changeover group"
_CALENDAR = "calendar, shift calendar, work calendar, shift pattern, shift model, shift plan, schedule"
_AT_ONCE = "slots, parallel capacity, parallel operations, operations at once, at once, concurrent jobs"
_COMPONENT = """component, components, component part, child part, child item, child, raw material,
    input material, consumes, material used, ingredient, bom item, material, materials"""
_PERSON = "operator, worker, employee, person, technician, staff, personnel"
_STOCK = """stock, stock on hand, on hand, qty on hand, quantity on hand, on hand qty, in stock, inventory,
    stock qty, stock quantity, stock level, current stock, available stock, material stock"""
_DELIVERED = """delivery quantity, delivery qty, delivery amount, incoming, incoming qty, incoming quantity,
    on order, qty on order, open quantity, open qty, outstanding, po qty, order qty, ordered, quantity, qty,
    amount"""
_ARRIVAL = """delivery date, delivery, next delivery, arrival, eta, expected, expected delivery, receipt date,
    promised, due, date, time"""
_PREDECESSOR = "predecessor, predecessors, depends on, follows"
_MEASURE = "uom, unit of measure, unit, units, base unit"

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
    after_order="""after order, after orders, after job, predecessor order, predecessor orders,
        predecessor job, previous order, previous job, preceding order, depends on order, depends on job,
        waits for, child order, child orders, sub order, sub orders, sub assembly order""",
    parent="""parent order, parent job, parent wo, parent mo, parent work order, successor order, next order,
        superior order, feeds, goes into, parent""",
)
_MATERIAL_FIELDS = _fields(
    material=_COMPONENT,
    amount_per_piece="""amount per piece, qty per piece, quantity per piece, usage per piece,
        material per piece, consumption per piece, material qty per piece, component qty per piece, qty per,
        quantity per, qty per assembly, quantity per assembly, bom qty, bom quantity, kg per piece,
        g per piece, m per piece, mm per piece, l per piece""",
    amount_per_order="""amount per order, qty per order, quantity per order, usage per order, amount per lot,
        qty per lot, fixed amount, fixed qty, fixed quantity""",
    amount="""material amount, material qty, material quantity, component qty, component quantity, usage,
        consumption, amount""",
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
    predecessor=f"{_PREDECESSOR}, previous operation, previous step",
    operator=f"{_PERSON}, assigned to, assignee, assigned operator, machine operator, labour resource",
    operators="""operators, number of operators, no of operators, operator count, operators required,
        operators needed, crew size, headcount, manning, workers, number of workers, people, persons,
        labour, labor""",
    skill="""skill, skills, required skill, required skills, skill required, operator skill, qualification,
        trade, role, labour type, labor type, labour class, labor class, labour skill, labor skill""",
    setter="setter, setup operator, setup skill, setup by, set up by, setup crew, setup technician",
    tool="tool, tools, tooling, required tool, tool required, tools required, prt",
    fixture="fixture, fixtures, jig, mould, mold, die",
    needs="""needs, secondary resource, secondary resources, additional resource, additional resources,
        other resources, required resources, resources needed, resource needs, resource""",
    setup_needs="setup needs, setup resource, setup resources, setup tool",
    transfer_batch="""transfer batch, transfer batch size, transfer qty, transfer quantity, transfer lot,
        transfer lot size, send ahead, send ahead qty, send ahead quantity, overlap qty, overlap quantity,
        move qty, move quantity""",
)

_UNHONOURED = {
    lack: _listed(words)
    for lack, words in {
        "people are read from a step's column Operator, Operators, Skill or Setter": """operator, operators,
            worker, workers, employee, crew, labour, labor, skill, skills, staff, technician, personnel""",
        "tools are read from a step's column Tool or Fixture": """tool, tools, tooling, fixture, jig, mould,
            mold, die""",
        "material is read from a step's columns Component and Amount, or from a table BOM": """material,
            materials, component, components, bom, stock, shortage""",
        "no order waits for it unless --column after_order=HEADING or parent=HEADING reads it": """
            predecessor, predecessors, successor, parent, depends, dependency, prerequisite, after""",
        "lots are not split, and steps overlap only by a step's column Transfer batch, in pieces": """batch,
            lot size, overlap, send ahead, split, transfer qty, transfer quantity""",
        "a machine does one operation at a time, unless a column Capacity gives their number": """
            capacity, count, number of machines, no of machines""",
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
    _ORDER_FIELDS
    | _STEP_FIELDS
    | _MATERIAL_FIELDS
    | _fields(
        part=f"order line, line item, {_PART}, material number",
        stock=_STOCK,
        capacity=f"machine capacity, {_AT_ONCE}, capacity",
    ),
    (("job",), ("operation", "sequence"), PLACES, RUN_TIMES),
    strict=("job", "operation", "machine", "duration", *INSTANTS, *COSTS, "family", "after", "parallel"),
    unhonoured=_UNHONOURED,
)
ORDERS = Form(
    "Orders",
    {"order": (*_listed(_JOB), "id")}
    | {name: headings for name, headings in _ORDER_FIELDS.items() if name != "job"}
    | _fields(part=f"{_PART}, material, routing", customer="customer, client, sold to")
    | _fields(after_order=f"{', '.join(_ORDER_FIELDS['after_order'])}, after, {_PREDECESSOR}"),
    (("order",), ("part",)),
    _listed("orders, order, work orders, production orders, manufacturing orders, jobs, order book"),
    unhonoured=_UNHONOURED,
)
ROUTINGS = Form(
    "Routings",
    _fields(part=f"{_PART}, material, routing") | _STEP_FIELDS | _MATERIAL_FIELDS,
    (("part",), ("sequence", "operation"), ("work_centre", "machine", "machines"), RUN_TIMES),
    _listed("routings, routing, routes, route, operations, process plans"),
    unhonoured=_UNHONOURED,
)
MACHINES = Form(
    "Machines",
    _fields(
        machine=f"{_MACHINE}, id, name",
        work_centre=_WORK_CENTRE,
        calendar=f"{_CALENDAR}, shifts, shift",
        capacity=f"{_AT_ONCE}, number of machines, no of machines, machine count, machine capacity, capacity",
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


def _resources(name: str, ids: str, titles: str) -> Form:
    fields = _fields(
        resource=f"{ids}, resource, id, code",
        name="name, full name, description",
        capacity="slots, count, headcount, quantity, qty, units, number available, available, capacity",
        skill="skill, skills, qualification, qualifications, trade, role, roles, group, groups, pool",
        kind="type, kind, resource type, tool type, category",
        calendar=f"{_CALENDAR}, shifts, shift",
        date="absent from, away from, leave from, unavailable from, absent on",
        until="absent until, absent to, away until, away to, leave until, leave to, unavailable until",
    )
    unhonoured = {
        "only 'Absent from' and 'Absent until', or a table Absences, take a resource away": _listed(
            "absent, absence, leave, sick, holiday, vacation, status, active, inactive, from, until"
        ),
        "a resource works where a step names it or its skill": _listed("machine, machines, work centre"),
        "a resource works the shifts of its calendar": _listed("hours, days, start, end, shift"),
        "times are the same for every resource": _listed("efficiency, speed, level, rate"),
    }
    return Form(name, fields, (("resource", "name"),), _listed(titles), unhonoured=unhonoured)


OPERATORS = _resources(
    "Operators",
    _PERSON,
    "operators, people, staff, employees, workers, personnel, labour, labor, skills, skills matrix",
)
TOOLING = _resources(
    "Tools", "tool, fixture, jig, mould, mold, die", "tools, tooling, fixtures, moulds, molds"
)
RESOURCES = _resources("Resources", f"resource, {_PERSON}, tool", "resources, secondary resources")
ABSENCES = Form(
    "Absences",
    _fields(
        resource=f"resource, {_PERSON}, tool, id",
        name="name, full name",
        date="from, absent from, start, first day, date, day",
        until="until, absent until, to, end, last day, through",
        capacity="capacity, capacity left, available, left, remaining",
    ),
    (("resource", "name"), ("date",)),
    _listed("absences, absence, leave, vacations, time off, staff holidays"),
    unhonoured={"every absence counts, for all of its time": _listed("status, approved, hours, half day")},
)
MATERIALS = Form(
    "Materials",
    _fields(
        material=f"material, {_COMPONENT}, {_PART}, id, name",
        stock=f"{_STOCK}, available, available qty, balance, quantity, qty",
        date=_ARRIVAL,
        delivery_quantity=f"delivery size, delivered qty, expected qty, expected quantity, {_DELIVERED}",
        measure=_MEASURE,
    ),
    (("material",),),
    _listed("materials, material, stock, inventory, raw materials, stock levels"),
    unhonoured={
        "all stock is free for the plan, and only listed deliveries add to it": _listed(
            "safety, reserved, allocated, blocked, minimum, reorder, lead time"
        )
    },
)
DELIVERIES = Form(
    "Deliveries",
    _fields(
        material=f"material, {_COMPONENT}, {_PART}",
        date=_ARRIVAL,
        delivery_quantity=_DELIVERED,
        measure=_MEASURE,
        status="status, state",
    ),
    (("material",), ("delivery_quantity",)),
    _listed("deliveries, purchase orders, purchases, receipts, incoming, material deliveries"),
    unhonoured={"each row is taken as material that will arrive": _listed("customer, ship to, received")},
)
BOM = Form(
    "BOM",
    _fields(part=f"parent, parent part, parent item, assembly, {_PART}, material")
    | _MATERIAL_FIELDS
    | _fields(
        material=f"{_COMPONENT}, item, part",
        amount=f"{', '.join(_MATERIAL_FIELDS['amount'])}, quantity, qty",
        step="step, operation, op, routing step, operation sequence, op seq, at step",
        measure=_MEASURE,
    ),
    (("part",), ("material",)),
    _listed("bom, boms, bill of materials, bills of materials, bill of material, components"),
    unhonoured={"amounts are taken as they stand": _listed("scrap, yield, base quantity, base qty, waste")},
)
SIDE_TABLES = (OPERATORS, TOOLING, RESOURCES, ABSENCES, MATERIALS, DELIVERIES, BOM)
"""Workbooks also have sheets of these names for other purposes, so one with other headings is passed over."""
NEEDED_TABLES = (ORDERS, ROUTINGS, MACHINES)
PLANT_TABLES = (*NEEDED_TABLES, SHIFTS, HOLIDAYS, SETUPS, *SIDE_TABLES)
