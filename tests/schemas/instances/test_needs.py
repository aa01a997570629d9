"""Operators, tools and machine capacities in order books and plant workbooks."""

from datetime import UTC, datetime

import pytest

from taktd.schemas.errors import InputError

HEAD = "job,operation,machine,duration (min)"
CREW = (
    "Resource,Name,Skills,Capacity\nop-1,First,welder,\nop-2,Second,welder; setter,\nclamp,,,4\nM8 x 20,,,1"
)


def book(read, headings, *cells, **options):
    """A job for each of `cells`."""
    rows = (f"J{number},a,M{number},5,{own}" for number, own in enumerate(cells))
    return read("\n".join([f"{HEAD},{headings}", *rows]), "book.csv", **options)


def routing(headings, cells):
    return f"Part,Step,Work centre,Min per piece,{headings}\nHinge,10,Press,1,{cells}"


def steps(instance):
    return [step for event in instance.events if event.type == "job.arrived" for step in event.operations]


def resources(instance):
    return {one.id: (one.capacity, one.groups) for one in instance.events[0].resources}


@pytest.mark.parametrize(
    ("headings", "cells", "needs"),
    [
        ("Operator", "op-7", {"op-7": 1}),
        ("Employee ID,Tool no", "1047,1047", {"operator 1047": 1, "tool 1047": 1}),
        ("Worker,Mould", "op-1 + op-2,1/2 inch", {"op-1": 1, "op-2": 1, "1/2 inch": 1}),
        ("Tool 1,Tool 2,Tool #3", "drill,2 x clamp,vice x3", {"drill": 1, "clamp": 2, "vice": 3}),
        ("Needs", "crane: 2; Die (2)", {"crane": 2, "Die (2)": 1}),
        ("Assigned to", "op-2 / op-1", {"op-1 or op-2": 1}),
        ("Operator,Tooling,Skill", "TBD,n/a,-", None),
    ],
)
def test_an_order_book_names_what_a_step_needs(read, headings, cells, needs):
    instance = book(read, headings, cells)
    assert (steps(instance)[0].needs, instance.account.doubts) == (needs, [])
    pools = {name: size for one, (size, groups) in resources(instance).items() for name in (one, *groups)}
    assert all(pools[name] == amount for name, amount in (needs or {}).items())


def test_a_skill_is_any_operator_that_rows_name_with_it(read):
    instance = book(read, "operator,skill", "op-1,welder", "op-2,welder", ",Welder")
    assert [step.needs for step in steps(instance)] == [{"op-1": 1}, {"op-2": 1}, {"welder": 1}]
    assert resources(instance) == {"op-1": (1, ["welder"]), "op-2": (1, ["welder"])}


def test_a_setup_holds_the_tools_and_the_setter_or_else_the_operator(read):
    instance = book(read, "setup,operator,tool,setter", "9,a,die,", "9,a,die,b", "9,a,,-", ",a,die,b")
    held = [{"a": 1, "die": 1}, {"b": 1, "die": 1}, None, None]
    assert [step.setup_needs for step in steps(instance)] == held


def test_another_operator_on_each_machine_is_a_choice(read):
    instance = read(f"{HEAD},operator\nA,mill,M1,5,a\nA,mill,M2,6,b", "book.csv")
    assert steps(instance)[0].needs == {"a or b": 1}
    assert "takes any one of 'a', 'b'" in instance.account.doubts[0]


def test_a_machine_holds_as_many_as_any_of_its_rows_says(read):
    text = f"{HEAD},machine capacity\nA,a,line,5,\nB,a,line,5,3\nB,b,plater,5,Unlimited\nB,c,saw,5,"
    assert [machine.capacity for machine in read(text, "b.csv").events[0].machines] == [3, "unlimited", 1]


@pytest.mark.parametrize(
    ("headings", "cells", "doubt"),
    [
        ("Skill", "welder", "is taken to be one person"),
        ("Operators", "2", "only a plant workbook's table Operators says how many"),
        ("Operator", "2", "--column operators=HEADING reads head counts"),
        ("Operator", '"a, b"', "is read as several people at once"),
        ("Jig,Mould", "a,b", "fixture is read from 'Jig'"),
        ("Resource", "crane", "is read as people or tools, unless you give --column 'work_centre=Resource'"),
        ("Resources", "crane", "is read as further machines, unless you give --column 'needs=Resources'"),
        ("Capacity", "8", "not as hours or percent"),
        ("Capacity", "7.5", "its column is ignored"),
        ("Capacity %", "100", "its column is ignored"),
        ("Max wait (h)", "2", "taktd does not plan for maximum waits"),
        ("Batch size", "20", "taktd does not plan for batch ovens"),
        ("Buffer size", "2", "taktd does not plan for buffers of a given size"),
    ],
)
def test_what_an_order_book_leaves_open_is_told(read, headings, cells, doubt):
    (told,) = book(read, headings, cells).account.doubts
    assert doubt in told


@pytest.mark.parametrize(
    ("headings", "cells", "needs"),
    [
        ("Skill,Operators", "welder,2", {"welder": 2}),
        ("Skill", "2 welders", {"welder": 2}),
        ("Operator,Skill,Crew size", "op-1,setter,2", {"op-1": 1, "setter": 1}),
        ("Operator,Tool", "Second,clamp (2)", {"op-2": 1, "clamp": 2}),
        ("Tool", "M8 x 20", {"M8 x 20": 1}),
        ("Resources", "welder; 3 x clamp", {"welder": 1, "clamp": 3}),
    ],
)
def test_a_routing_names_the_resources_of_the_table(plant, headings, cells, needs):
    instance = plant(resources=CREW, routings=routing(headings, cells))
    assert (steps(instance)[0].needs, instance.account.doubts) == (needs, [])
    assert resources(instance)["op-2"] == (1, ["welder", "setter"])
    assert resources(instance)["clamp"] == (4, [])


def test_a_skills_matrix_and_a_head_count(plant):
    instance = plant(
        operators="Name,Shift,Welding,Painting\nop-1,early,x,\nop-2,,no,3",
        routings=routing("Skill,Operators", "welding,\nHinge,20,Paint,1,Painting,\nHinge,30,Paint,1,,2"),
    )
    assert [step.needs for step in steps(instance)] == [{"Welding": 1}, {"Painting": 1}, {"operator": 2}]
    assert resources(instance) == {
        "op-1": (1, ["Welding", "operator"]),
        "op-2": (1, ["Painting", "operator"]),
    }
    assert [one.calendar for one in instance.events[0].resources] == ["early", None]


def test_without_machines_a_table_of_resources_lists_them(plant):
    shop = plant(machines=None, resources="Resource,Work centre,Slots\nP1,Press,\nBooth,Paint,3").events[0]
    assert ([(one.id, one.capacity) for one in shop.machines], shop.resources) == (
        [("P1", 1), ("Booth", 3)],
        [],
    )


def test_an_absence_lasts_to_the_end_of_its_last_day(plant):
    instance = plant(
        {"timezone": "Europe/Berlin"},
        resources="Resource,Capacity,Absent from,Absent until\nop-1,,2026-05-05,2026-05-06\nclamp,4,,",
        absences="Resource,From,To,Left\nclamp,2026-05-07 10:00,,3\nop-1,2026-04-01,2026-04-03,",
    )
    absences = [event for event in instance.events if event.type == "resource.updated"]
    assert [(one.resource, one.capacity, one.from_, one.until) for one in absences] == [
        ("clamp", 3, datetime(2026, 5, 7, 8, tzinfo=UTC), datetime(2026, 5, 7, 22, tzinfo=UTC)),
        ("op-1", 0, datetime(2026, 5, 4, 22, tzinfo=UTC), datetime(2026, 5, 6, 22, tzinfo=UTC)),
    ]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"routings": routing("Skill", "weldor")},
            "line 2: skill 'weldor' is no resource or skill.*'welder'",
        ),
        ({"tools": "Tool\nclamp"}, "is also the id of another resource"),
        ({"operators": "Name,Calendar\na,late"}, "'late' has no rows in Shifts"),
        ({"absences": "Name,From,To\nop-1,2026-05-06,2026-05-04"}, "is not after 2026-05-06"),
        ({"operators": "Id,Name\na,First", "routings": routing("Operator", "First")}, "the name of both"),
    ],
)
def test_resources_that_do_not_fit_are_refused(plant, tables, message):
    with pytest.raises(InputError, match=message):
        plant(resources=CREW, **tables)


@pytest.mark.parametrize(
    ("tables", "doubt"),
    [
        ({"resources": CREW}, "no step of an open order needs any"),
        ({"staff": "Week,Hours\n1,40"}, "takes no account of 'staff.csv', since"),
        ({"absences": "Name,Date\nop-9,2026-05-05"}, "'op-9' is no resource"),
        ({"resources": CREW, "absences": "Name,Date\nclamp,2026-05-05"}, "is absent as a whole"),
        ({"buffers": "Machine,Size\nP1,2"}, "'buffers.csv' is ignored: taktd does not plan for buffers"),
        (
            {
                "machines": "Machine,Work centre,Slots\nP1,Press,2\nB,Paint,",
                "setups": "Machine,Minutes\nP1,5",
            },
            "has no effect on 'P1'",
        ),
    ],
)
def test_what_a_plant_leaves_open_is_told(plant, tables, doubt):
    assert any(doubt in told for told in plant(**tables).account.doubts)
