"""Materials, links between orders and transfer batches in order books and plant workbooks."""

import pytest

from taktd.schemas.errors import InputError

HEAD = "job,operation,machine,duration (min)"
STOCK = "Material,Stock\nsheet,12\nM8 x 20,500"
ROUTING = "Part,Step,Work centre,Min per piece"


def jobs(instance):
    return {event.job: event for event in instance.events if event.type == "job.arrived"}


def supplies(instance):
    return {
        one.material: (
            one.stock,
            one.deliveries and [(f"{d.time:%d %H}", d.quantity) for d in one.deliveries],
        )
        for one in instance.events
        if one.type == "material.updated"
    }


@pytest.mark.parametrize(
    ("headings", "cells", "consumes"),
    [
        ("Material,Qty per piece", "sheet,0.25", {"sheet": 5}),
        ("Component,Amount (kg)", "sheet,1.1", {"sheet": 22}),
        ("Raw material,Amount per order", "sheet,3", {"sheet": 3}),
        ("Materials", "sheet: 0.5 kg; 4 x M8 x 20", {"sheet": 10, "M8 x 20": 80}),
        ("Material,Usage", "M8 x 20,2 pcs", {"M8 x 20": 40}),
        ("Material,Usage", "-,", None),
    ],
)
def test_an_amount_per_piece_is_multiplied_by_the_orders_quantity(plant, headings, cells, consumes):
    instance = plant(materials=STOCK, routings=f"{ROUTING},{headings}\nHinge,10,Press,1,{cells}")
    assert (jobs(instance)["7"].operations[0].consumes, instance.account.doubts) == (consumes, [])


def test_a_bill_of_materials_is_for_the_step_that_it_names_or_the_first(plant):
    bom = "Material,Component,Quantity,Step\nHinge,sheet,0.1,\nHinge,M8 x 20,2,20\nHinge,M8 x 20,1,20"
    operations = jobs(plant(stock=STOCK, bom=bom))["7"].operations
    assert [one.consumes for one in operations] == [{"sheet": 2}, {"M8 x 20": 60}]


def test_deliveries_are_on_a_materials_rows_or_in_a_table_of_their_own(plant):
    instance = plant(
        {"timezone": "Europe/Berlin"},
        materials="Item;On hand;ETA;On order\nsheet;1.5;08.05.2026;50\nsheet;;06.05.2026 10:00;7\nwire;3;;",
        deliveries="Material,Date,Qty,Status\npaint,2026-05-09,4,Open\npaint,2026-05-01,9,Received",
    )
    assert supplies(instance) == {
        "sheet": (1.5, [("06 08", 7), ("07 22", 50)]),
        "wire": (3, []),
        "paint": (None, [("08 22", 4)]),
    }


def test_an_order_book_checks_the_materials_whose_stock_it_has(read):
    rows = "A,a,M,5,10,sheet,0.5,,8\nB,a,M,5,10,sheet,,4,\nC,a,M,5,1,wire,1,,"
    instance = read(f"{HEAD},qty,material,kg per piece,amount,stock\n{rows}", "book.csv")
    assert [job.operations[0].consumes for job in jobs(instance).values()] == [
        {"sheet": 5},
        {"sheet": 4},
        None,
    ]
    assert supplies(instance) == {"sheet": (8, None)}
    assert any("'wire' is not checked" in told for told in instance.account.doubts)


@pytest.mark.parametrize(
    ("headings", "cells", "after"),
    [
        ("predecessor", ("", "", "frame fork"), ["frame", "fork"]),
        ("after", ("", "", "fork"), ["fork"]),
        ("Predecessor order", ("-", "none", '"frame, fork"'), ["frame", "fork"]),
        ("Parent order", ("bike", "", "bike"), ["frame"]),
        ("depends on,status", (",done", ",", "frame;fork,"), ["fork"]),
    ],
)
def test_an_order_waits_for_others(read, headings, cells, after):
    rows = (f"{job},a,M,5,{own}" for job, own in zip(("frame", "fork", "bike"), cells, strict=True))
    instance = read("\n".join([f"{HEAD},{headings}", *rows]), "book.csv")
    assert (jobs(instance)["bike"].after, instance.account.doubts) == (after, [])


def test_a_predecessor_may_name_a_step_and_an_order(read):
    rows = "frame,weld,M,5,\nbike,pick,M,5,\nbike,oil,M,5,-\nbike,build,M,5,pick;frame"
    instance = read(f"{HEAD},predecessor\n{rows}", "book.csv")
    assert (jobs(instance)["bike"].after, jobs(instance)["bike"].predecessors()) == (["frame"], [[], [], [0]])
    assert "also holds the job's earlier steps" in instance.account.doubts[0]


def test_a_plants_orders_wait_for_those_that_are_open(plant):
    instance = plant(orders="Order,Part,Qty,After,Status\n1,Hinge,1,,Done\n2,Hinge,1,0,\n3,Hinge,1,1;2;9,")
    assert {name: job.after for name, job in jobs(instance).items()} == {"2": [], "3": ["2"]}
    assert any("'9' is no order of the file" in told for told in instance.account.doubts)


def test_a_transfer_batch_is_a_share_of_the_quantity(read, plant):
    rows = "A,a,M,5,100,20 pcs\nA,b,N,5,50,20\nA,c,O,5,50,0"
    job = jobs(read(f"{HEAD},qty,Send ahead qty\n{rows}", "book.csv"))["A"]
    assert (job.quantity, [one.transfer_batch for one in job.operations]) == (100, [20, 40, None])
    assert job.operations[0].machines == {"M": 300}
    job = jobs(plant(routings=f"{ROUTING},Transfer batch\nHinge,10,Press,1,5"))["7"]
    assert (job.quantity, job.operations[0].transfer_batch) == (20, 5)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"orders": "Order,Part,Qty,After\n1,Hinge,1,2\n2,Hinge,1,1"}, "line .: .* wait for each other: '"),
        ({"stock": "Material,Stock\nsheet,1\nsheet,2"}, "line 3: stock '2' contradicts '1'"),
        ({"stock": "Material,Stock\nsheet,lots"}, "stock 'lots' is not an amount"),
        (
            {"stock": "Material,Stock\nsheet,2 kg", "bom": "Part,Material,Qty,UOM\nHinge,sheet,5,g"},
            "one unit",
        ),
        ({"stock": STOCK, "bom": "Part,Material,Qty\nHinge,sheet,-5"}, "is below zero"),
        ({"stock": STOCK, "bom": "Part,Material,Step\nHinge,sheet,30"}, "'30' is no step of 'Hinge'"),
        ({"deliveries": "Material,Qty,Date\nsheet,1,soon"}, "date 'soon' is not a date"),
    ],
)
def test_what_does_not_fit_is_refused(plant, tables, message):
    with pytest.raises(InputError, match=message):
        plant(**tables)


@pytest.mark.parametrize(
    ("tables", "doubt"),
    [
        ({"bom": "Part,Material\nHinge,sheet"}, "no column Stock or table Materials"),
        ({"stock": STOCK, "bom": "Part,Material\nHinge,shet"}, "not listed (did you mean 'sheet'?)"),
        (
            {"stock": STOCK, "bom": "Part,Material\nHinge,sheet"},
            "has no amount, so 1 is taken for each piece",
        ),
        ({"stock": STOCK, "bom": "Part,Material\nHinje,sheet"}, "'Hinje' has no routing"),
        ({"stock": "Material,Stock,On order\nsheet,1,5"}, "has no date, so it is left out"),
        ({"stock": "Material,Stock\nsheet,"}, "line 2: material 'sheet' has no stock"),
        ({"stock": "Material,Stock\nsheet,-1"}, "is below zero, and taken as 0"),
        ({"materials": "Material,Description\nHinge,Steel hinge"}, "Materials has no stock"),
    ],
)
def test_what_is_not_checked_is_told(plant, tables, doubt):
    assert any(doubt in told for told in plant(**tables).account.doubts)
