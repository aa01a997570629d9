from pathlib import Path

import pytest

ORDERS = ["Order,Part,Quantity,Due", *(f"W{number},pin,10,2030-03-0{number}" for number in range(1, 7))]
TABLES = {
    "Routings": ["Part,Step,Work centre,Setup min,Min per piece", "pin,10,SAW,5,1.1", "pin,20,MILL,5,2"],
    "Machines": ["Machine,Work centre,Calendar", "S1,SAW,day", "M1,MILL,day"],
    "Shifts": ["Calendar,Days,Start,End", "day,Mon-Sun,00:00,12:00", "day,Mon-Sun,12:00,00:00"],
}


@pytest.fixture
def sync(taktd, daemon, shop):
    """Writes the workbook and syncs it. Gives the status, the changes, and the rest of what was said."""

    def run(orders=ORDERS, flags="", **tables):
        Path("plant").mkdir(exist_ok=True)
        for name, rows in (TABLES | {"Orders": orders} | tables).items():
            Path(f"plant/{name}.csv").write_text("\n".join(rows))
        status, out, err = taktd(f"sync plant --shop {shop} --url {daemon.url} {flags}")
        lines = out.splitlines()
        return status, lines[:-1], "\n".join([*lines[-1:], err])

    status, _, said = run(flags="--timezone Europe/Berlin")
    assert status == 0, said
    return run


@pytest.fixture
def send(daemon, shop):
    def run(kind, **fields):
        assert daemon.post_and_wait([{"type": kind, "shop": shop, **fields}])["applied"] == 1

    return run


def test_a_second_sync_sends_nothing(sync, daemon, shop):
    before = daemon.scrape().total("taktd_events_total")
    status, changes, said = sync()
    assert (status, changes, "nothing was sent" in said) == (0, [], True)
    assert daemon.scrape().total("taktd_events_total") == before
    assert daemon.get(f"/shops/{shop}/jobs")[0]["due"] == "2030-03-01T23:00:00Z"


def test_only_what_differs_is_sent_and_progress_stays(sync, send, daemon, shop):
    send("shop.configured", tracking="confirmed")
    send("operation.completed", job="W1", operation="10")
    send("operation.started", job="W1", operation="20")
    [done, running] = daemon.get(f"/shops/{shop}/jobs/W1")["operations"]
    orders = [ORDERS[0], "W1,pin,20,2030-03-02", *ORDERS[2:-1], "W7,pin,1,2030-03-07"]
    expected = [
        "add order 'W7'",
        "change order 'W1': due 2030-03-02 00:00 -> 2030-03-03 00:00; quantity 10 -> 20",
        "remove order 'W6'",
    ]
    assert sync(orders, "--dry-run")[:2] == sync(orders)[:2] == (0, expected)
    first, second = daemon.get(f"/shops/{shop}/jobs/W1")["operations"]
    assert (first, second["state"], second["start"]) == (done, "running", running["start"])
    assert daemon.get(f"/shops/{shop}/layout")["tracking"] == "confirmed"
    assert sync(orders)[1] == []


@pytest.mark.parametrize(
    "steps", [["pin,10,SAW,5,9", "pin,20,MILL,5,9"], ["pin,15,SAW,5,1", "pin,30,MILL,0,1"]]
)
def test_a_new_routing_is_sent_once_although_begun_work_keeps_the_old(sync, send, steps):
    send("shop.configured", tracking="confirmed")
    send("operation.completed", job="W1", operation="10")
    send("operation.started", job="W1", operation="20")
    routings = [TABLES["Routings"][0], *steps]
    assert sync(Routings=routings)[1] == [f"change order 'W{number}': routing" for number in range(1, 7)]
    assert sync(Routings=routings)[1] == []


def test_removing_over_a_fifth_needs_a_flag_and_spares_the_orders_of_others(sync, send, daemon, shop):
    send("job.arrived", job="other", operations=[{"machines": {"S1": 600}}])
    status, changes, said = sync(ORDERS[:-2])
    assert (status, changes, "remove 2 of 6 orders" in said) == (2, [], True)
    status, changes, said = sync(ORDERS[:-2], "--remove-many")
    assert [change[:17] for change in changes] == ["remove order 'W5'", "remove order 'W6'"]
    assert "kept: 'other'" in said
    assert sync(ORDERS[:2], "--source second")[1] == []


def test_what_the_workbook_does_not_state_stays(sync, send, daemon, shop):
    send("job.updated", job="W1", weight=5, labels={"part": "pin", "note": "rush"})
    send(
        "calendar.updated", calendar="day", shifts=[{"date": "2030-03-02", "start": "06:00", "end": "12:00"}]
    )
    assert sync()[1] == []
    orders, machines = [ORDERS[0], "W1,pin,11,2030-03-01", *ORDERS[2:]], [*TABLES["Machines"], "M2,MILL,day"]
    assert sync(orders, Machines=machines, Holidays=["Date", "2030-03-01"])[1] == [
        "add machine 'M2'",
        "change calendar 'day': holidays",
        "change order 'W1': quantity 10 -> 11",
    ]
    job = daemon.get(f"/shops/{shop}/jobs/W1")["definition"]
    assert (job["weight"], job["labels"]["note"]) == (5, "rush")
    assert len(daemon.get(f"/shops/{shop}/layout")["calendars"]["day"]["shifts"]) == 3


def test_one_machines_overtime_stays_and_its_calendar_follows_the_workbook(sync, send, daemon, shop):
    def layout():
        return daemon.get(f"/shops/{shop}/layout")

    extra = {"date": "2030-03-02", "start": "06:00", "end": "12:00"}
    send("calendar.updated", calendar="day + M1", shifts=[*layout()["calendars"]["day"]["shifts"], extra])
    send("machine.added", machine="M1", calendar="day + M1")
    assert (sync()[1], daemon.get(f"/shops/{shop}/warnings")) == ([], [])
    sync(Shifts=TABLES["Shifts"][:2], Holidays=["Date", "2030-03-01"])
    original, copy = layout()["calendars"].values()
    assert copy == {"shifts": [*original["shifts"], extra], "closed": ["2030-03-01"]}
    assert [one["calendar"] for one in layout()["machines"]] == ["day", "day + M1"]


def test_a_finished_order_is_not_planned_again(sync, send):
    send("shop.configured", tracking="confirmed")
    for step in ("10", "20"):
        send("operation.completed", job="W1", operation=step)
    status, changes, said = sync([ORDERS[0], "W1,pin,99,2030-03-01", *ORDERS[2:]])
    assert (status, changes, "left alone: 'W1'" in said) == (0, [], True)


def test_a_rejected_order_is_named_and_fails_the_command(sync):
    status, changes, said = sync([*ORDERS, "W8,pin,1,2030-03-01", "W9,pin,1,2090-03-01"])
    assert (status != 0, "W9" in said or "line 9" in said, "add order 'W9'" in changes) == (True, True, False)


CREW = {
    "Routings": [
        "Part,Step,Work centre,Setup min,Min per piece,Skill,Tool,Component,Qty per piece,Transfer batch",
        "pin,10,SAW,5,1.1,sawyer,blade,bar,0.1,4",
        "pin,20,MILL,5,2,,,,,",
    ],
    "Machines": ["Machine,Work centre,Calendar,Slots", "S1,SAW,day,", "M1,MILL,day,2"],
    "Operators": ["Name,Skills,Shift", "op-1,sawyer,day", "op-2,sawyer,"],
    "Absences": ["Name,From,To", "op-1,2030-02-04,2030-02-05"],
    "Materials": ["Material,Stock,Delivery date,Delivery qty", "bar,12,2030-02-01,50"],
}


def linked(first, second):
    return [f"{ORDERS[0]},After", *(f"{row},{first if row.startswith(second) else ''}" for row in ORDERS[1:])]


def test_resources_materials_and_links_are_sent_once(sync, daemon, shop):
    status, changes, said = sync(linked("W2", "W1"), **CREW)
    assert status == 0, said
    assert {
        "add resource 'blade'",
        "change machine 'M1': capacity",
        "add absence of 'op-1' from 2030-02-04 00:00 to 2030-02-06 00:00",
        "add material 'bar': stock 12; deliveries 0 -> 1",
        "change order 'W1': after none -> 'W2'; routing",
    } <= set(changes)
    step = daemon.get(f"/shops/{shop}/jobs/W3")["definition"]["operations"][0]
    assert (step["needs"], step["consumes"], step["transfer_batch"]) == (
        {"sawyer": 1, "blade": 1},
        {"bar": 1},
        4,
    )
    assert sync(linked("W2", "W1"), **CREW)[:2] == (0, [])
    assert sync(linked("W1", "W2"), **CREW)[:2] == (
        0,
        ["change order 'W1': after 'W2' -> none", "change order 'W2': after none -> 'W1'"],
    )


def test_an_unchanged_stock_does_not_undo_what_work_has_taken(sync, send, daemon, shop):
    send("shop.configured", tracking="confirmed", resolution=0.001)
    sync(**CREW)
    send("operation.started", job="W6", operation="10")
    _, changes, said = sync(**CREW)
    assert (changes, "'bar' 12, now 11" in said) == ([], True)
    later = CREW | {"Materials": [CREW["Materials"][0], "bar,12,2030-02-02,50", "bar,,2020-01-01,5"]}
    _, changes, said = sync(**later)
    assert (changes, "past deliveries are not sent" in said) == (["change material 'bar': deliveries"], True)
    assert daemon.get(f"/shops/{shop}/materials")[0]["stock"] == 11
    assert sync(flags="--recount", **later)[1] == ["change material 'bar': stock 11 -> 12"]
    assert daemon.get(f"/shops/{shop}/materials")[0]["stock"] == 12


def test_leave_follows_the_workbook_and_a_sick_call_stays(sync, send, daemon, shop):
    sync(**CREW)
    send("resource.updated", resource="op-2", capacity=0)
    moved = CREW | {"Absences": ["Name,From,To", "op-1,2030-02-05,2030-02-06"]}
    _, changes, said = sync(**moved)
    assert changes == [
        "add absence of 'op-1' from 2030-02-06 00:00 to 2030-02-07 00:00",
        "remove absence of 'op-1' from 2030-02-04 00:00 to 2030-02-05 00:00",
    ]
    assert "have no end: 'op-2'" in said
    assert [one["capacity_now"] for one in daemon.get(f"/shops/{shop}/resources")] == [1, 0, 1]
    assert sync(**moved)[1] == []
    status, _, said = sync(**moved | {"Operators": CREW["Operators"][:2]})
    assert (status, "remove 1 of 3 resources" in said) == (2, True)


def test_resources_that_only_the_routings_name_leave_the_shops_own_as_they_are(sync, send, daemon, shop):
    crew = [{"id": "op-1", "groups": ["sawyer"], "capacity": 2}]
    send("shop.configured", resources=crew)
    assert sync(Routings=CREW["Routings"])[1][0] == "add resource 'blade'"
    assert daemon.get(f"/shops/{shop}/layout")["resources"] == [
        *crew,
        {"id": "blade", "groups": [], "capacity": 1},
    ]


def test_other_needs_for_running_work_are_sent_once(sync, send):
    send("shop.configured", tracking="confirmed")
    orders = linked("W2", "W1")
    sync(orders, **CREW)
    for step in ("10", "20"):
        send("operation.completed", job="W2", operation=step)
    send("operation.started", job="W1", operation="10")
    head, saw, mill = CREW["Routings"]
    other = CREW | {"Routings": [head, saw.replace("sawyer,blade,bar,0.1,4", "op-2,blade,bar,0.3,5"), mill]}
    assert "change order 'W1': routing" in sync(orders, **other)[1]
    assert sync(orders, **other)[:2] == (0, [])
