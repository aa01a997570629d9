from datetime import UTC, date, datetime

import pytest

from taktd.schemas.errors import InputError


def test_an_order_takes_the_routing_of_its_part(plant):
    instance = plant({"timezone": "Europe/Berlin"})
    shop, job = instance.events
    assert [(one.id, one.groups, one.calendar) for one in shop.machines][1:] == [
        ("P2", ["Press"], "early"),
        ("Booth", ["Paint"], "early"),
    ]
    assert (job.job, job.quantity, job.labels) == ("7", 20, {"part": "Hinge", "customer": "Acme"})
    assert [(one.id, one.group, one.duration, one.per_piece) for one in job.operations] == [
        ("10", "Press", 30, True),
        ("20", "Paint", 120, True),
    ]
    assert job.operations[0].setup == 900
    assert (instance.origin, job.due) == (
        datetime(2026, 5, 4, 4, tzinfo=UTC),
        datetime(2026, 5, 5, 22, tzinfo=UTC),
    )
    assert (instance.closed_jobs, instance.account.doubts) == ({"8": "finished"}, [])


@pytest.mark.parametrize(
    ("written", "days"),
    [
        ("weekdays", "mon tue wed thu fri"),
        ("Sunday to Tuesday", "mon tue sun"),
        ('"Mon, Wed & Sat"', "mon wed sat"),
        ("Thu.-Fri.", "thu fri"),
    ],
)
def test_days_are_read_as_people_write_them(plant, written, days):
    shop = plant(shifts=f"Calendar,Days,Start,End\nearly,{written},0600,14:00").events[0]
    assert list(shop.calendars["early"].shifts[0].days) == days.split()


@pytest.mark.parametrize("named", ["all", ""])
def test_shifts_for_all_are_followed_by_every_machine(plant, named):
    machines = f"Machine,Work centre,Calendar\nP1,Press,{named}\nBooth,Paint,all"
    instance = plant(machines=machines, shifts="Calendar,Start,End,Days\nall,06:00,14:00,Mon")
    assert [machine.calendar for machine in instance.events[0].machines] == ["all", "all"]
    assert instance.account.doubts == []


def test_holidays_and_setups_reach_the_shop(plant):
    setups = "Work centre,Machine,From,To,Minutes\nPress,,*,Hinge,10\n,P2,*,Hinge,25"
    shop, job = plant(holidays="From,To\n2026-05-14,2026-05-15", setups=setups).events
    assert list(shop.calendars["early"].closed) == [date(2026, 5, 14), date(2026, 5, 15)]
    assert {setup.machine: setup.duration for setup in shop.setups} == {"P1": 600, "P2": 1_500}
    assert job.operations[0].family == "Hinge"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"machines": None}, "there is no table Machines"),
        ({"orders": "Order,Part,Qty\n7,Hinje,1"}, "line 2: part 'Hinje' has no rows in Routings.*'Hinge'"),
        ({"orders": "Order,Part,Qty\n7,Hinge,1\n7,Hinge,2"}, "line 3: order '7' is listed twice"),
        ({"orders": "Order,Part,Qty\n7,Hinge,1\n8,Hinge,"}, "has no quantity"),
        ({"machines": "Machine,Work centre\nP1,Press"}, "'Paint' has no machine in Machines"),
        ({"shifts": "Calendar,Days,Start,End\nlate,Mon,14:00,22:00"}, "'early' has no rows in Shifts"),
        ({"shifts": "Calendar,Days,Start,End\nearly,Mon,25:00,22:00"}, "is not a time of day"),
        ({"shifts": "Calendar,Days,Start,End\nearly,T,06:00,22:00"}, "is not days such as"),
    ],
)
def test_tables_that_do_not_fit_together_are_refused(plant, tables, message):
    with pytest.raises(InputError, match=message):
        plant(**tables)


@pytest.mark.parametrize(
    ("tables", "doubt"),
    [
        ({"maintenance": "Name\nx"}, "takes no account of 'maintenance.csv'"),
        ({"holidays": ""}, "there is nothing in 'holidays.csv'"),
        (
            {"routings": "Part,Step,Machine,Minutes\nHinge,20,Booth,2\nHinge.,10,P1,1"},
            "is not taken to be 'Hinge'",
        ),
        ({"orders": "Order,Part,Qty\n7,Hinge,1"}, "no open order has a due date"),
        ({"machines": "Machine,Work centre,Calendar\nP1,Press,early\nB,Paint,"}, "works round the clock"),
        ({"shifts": "Calendar,Days,Start,End,Break\nearly,Mon,6,14,30"}, "a shift is worked throughout"),
    ],
)
def test_what_the_plan_leaves_out_is_told(plant, tables, doubt):
    assert any(doubt in told for told in plant(**tables).account.doubts)
