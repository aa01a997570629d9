"""A planner's work on three weeks of orders."""

import csv
import re
from datetime import date, datetime

from playwright.sync_api import expect

from support.daemons import until
from support.pages import FORMULA, MARKUP, ORDERS, TOKEN, apply, click, fill, go_to
from support.shops import DAY, HOUR, START, at, operations
from support.workbooks import three_week_workbook

OVERFLOWING = """() => [document.documentElement, ...document.querySelectorAll("section")]
  .filter((one) => one.scrollWidth > one.clientWidth + 1 && getComputedStyle(one).overflowX === "visible")
  .map((one) => one.innerText.slice(0, 40))"""


def test_a_new_user_loads_a_workbook_adds_overtime_at_the_bottleneck_and_exports_dates(page, shop):
    def upload(content):
        file = {"name": "plant.xlsx", "mimeType": "application/octet-stream", "buffer": content}
        page.locator("input[type=file]").set_input_files(file)

    def workbook(orders):
        return three_week_workbook(date.today(), orders, customers=[MARKUP, FORMULA, "Nordwerk"])

    shop.open(status="No shop is named")
    result = page.locator("#workbook-result")
    upload(b"Job,Operation,Machine,Duration\nJ,cut,M,5\n")
    expect(result).to_contain_text("plant.xlsx cannot be used: it is no plant workbook")
    upload(workbook(ORDERS))
    expect(result).to_contain_text(f"{ORDERS} jobs, {3 * ORDERS} operations")
    assert shop.name not in shop.ask("GET", "/shops")
    click(page, "Apply the changes")
    apply(page)
    expect(page.locator("#order-count")).to_contain_text(f"{ORDERS} orders")

    go_to(page, "Load")
    expect(page.locator("#bottleneck")).to_contain_text("The bottleneck is DRILL: 120 h of work")
    saturday = page.get_by_role("button", name=re.compile("^DRILL, Sat")).nth(1)
    expect(saturday).to_have_accessible_name(re.compile("closed"))
    saturday.click()
    click(page, re.compile("^Preview"))
    apply(page, "Nothing was changed")
    expect(page.locator("#overtime tbody td")).to_contain_text(["Sat", "06:00 to 14:00", "DRILL"])
    expect(saturday).to_have_accessible_name(re.compile("open 8 h"))
    expect(page.get_by_role("button", name=re.compile("^SAW-1, Sat.*open"))).to_have_count(0)

    go_to(page, "Workbook")
    upload(workbook(ORDERS // 2))
    expect(result).to_contain_text(f"would remove {ORDERS // 2} of {ORDERS} orders")
    expect(page.get_by_role("button", name="Apply the changes")).to_have_count(0)
    upload(workbook(ORDERS + 1))
    expect(page.locator("#workbook-changes tbody td")).to_have_text(["Add", f"order 'WO-{ORDERS}'", ""])
    click(page, "Apply the changes")
    apply(page, f"WO-{ORDERS} would finish at")

    expect(page.locator("#order-count")).to_contain_text(f"{ORDERS + 1} orders")
    expect(page.locator("#optimising")).to_be_hidden()
    with page.expect_download() as download:
        click(page, "Export CSV")
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert {row["Customer"] for row in rows} == {MARKUP, "'=1+1;'@x", "Nordwerk"}
    ends = {job["job"]: job["end"][:16].replace("T", " ") for job in shop.ask("GET", "jobs")}
    assert {row["Order"]: row["Forecast"] for row in rows} == ends

    go_to(page, "Load")
    click(page.locator("#overtime"), "Withdraw")
    apply(page)
    expect(saturday).to_have_accessible_name(re.compile("closed"))


def test_orders_are_sorted_searched_expedited_redated_and_held(page, plant):
    plant.open("orders")
    rows, last = page.locator("#order-list tbody tr"), f"WO-{ORDERS - 1}"
    expect(rows).to_have_count(ORDERS)
    for first in ("WO-0", last):
        page.get_by_role("button", name="Order", exact=True).click()
        expect(rows.first.locator("td").first).to_have_text(first)
    for label in (MARKUP, FORMULA):
        page.get_by_label("Find an order").fill(label)
        expect(rows.locator("td:nth-child(3)")).to_have_text([label] * (ORDERS // 3))
    page.get_by_label("Find an order").fill(last)
    click(rows, last)

    click(page, "Expedite")
    fill(page, {"Due on": "2026-03-03"})
    click(page, re.compile("^Preview"))
    apply(page, f"{last} would finish at", why=MARKUP)
    expect(page.locator("#order-details dd")).to_contain_text(["Tue 3 Mar", "10"])
    until(lambda: plant.forecast(last)["end"] < "2026-03-07")

    click(page, "Re-date")
    fill(page, {"Due on": "2026-03-02", "At, if not": "07:00"})
    apply(page)
    expect(rows).to_contain_text("07:00")
    expect(page.locator("#order-count")).to_have_text(f"1 of {ORDERS} orders, 1 late")
    for button, state in (("Hold", "On hold"), ("Take off hold", "Planned")):
        click(page, button)
        apply(page, "Nothing was changed")
        expect(rows).to_contain_text(state)
    go_to(page, "Floor")
    expect(page.locator("#actions tbody tr").last.locator("td")).to_have_text(
        ["06:00", f"Job updated: {last}, due Tue 3 Mar, weight 10", "planner-1", MARKUP]
    )


def test_a_tablet_reports_work_and_a_breakdown_and_prints_its_whole_list(page, plant):
    page.set_viewport_size({"width": 820, "height": 1180})
    small = {"type": "job.arrived", "shop": plant.name, "release": at(20 * DAY)}
    small["operations"] = operations({"DRILL": 60})
    plant.ask("POST", "/events", [small | {"job": f"small-{number}"} for number in range(200)])
    plant.send("clock.ticked", 2 * HOUR)
    plant.open("machines/DRILL")
    rows, heading = page.locator("#work-list tbody tr"), page.locator("#machine")
    expect(heading).to_contain_text(f"{ORDERS + 200} operations")
    expect(page.locator("#work-list")).to_contain_text(f"Show more ({ORDERS} left)")
    page.locator("#work-list").evaluate(
        "list => addEventListener('beforeprint', () => (printed = list.querySelectorAll('tbody tr').length))"
    )
    sheets = len(re.findall(rb"/Type /Page\b", page.pdf()))
    assert (page.evaluate("printed"), sheets >= (ORDERS + 200) / 60) == (ORDERS + 200, True)
    page.emulate_media(media="print")
    assert page.locator("#work-list").evaluate("list => list.scrollHeight <= list.clientHeight + 1")
    page.emulate_media(media="screen")

    job = rows.first.get_by_role("link").inner_text()
    row = rows.filter(has=page.get_by_role("link", name=job, exact=True))
    for button, state in (("Pause", "Paused"), ("Resume", "Running")):
        click(row, button)
        apply(page)
        expect(row).to_contain_text(state)
    click(row, "Complete")
    apply(page)
    expect(row).to_have_count(0)
    assert plant.forecast(job)["operations"][1]["state"] == "finished"

    click(page, "Machine is down")
    fill(page, {"Until": "2026-03-09T06:00"})
    click(page, re.compile("^Preview"))
    apply(page, "would become late")
    expect(heading).to_contain_text("Down until Mon 9 Mar 06:00")
    go_to(page, "Floor")
    notices = page.locator("#attention > li")
    expect(notices).to_contain_text(["DRILL Down until", re.compile(r"\d\d jobs late: DRILL is down")])
    click(notices.first, "Back")
    apply(page)
    expect(page.locator("#attention")).not_to_contain_text("Down until")


def test_work_is_pinned_by_dragging_and_by_keyboard_on_folded_time_and_started(page, plant):
    plant.job("loose", 0, {"SAW-1": 2 * HOUR, "SAW-2": 2 * HOUR}, release=at(4 * DAY))
    plant.open()
    details, surface = page.locator("#details"), page.locator("#gantt canvas")
    expect(page.locator("#figures")).to_contain_text(f"{3 * ORDERS + 1} operations")
    page.get_by_role("searchbox").fill("loose")
    page.keyboard.press("Enter")
    page.locator("#gantt").press("Enter")
    page.get_by_role("dialog").get_by_label("Machine").select_option("SAW-1")
    fill(page, {"Start": "2026-03-28T08:00"})
    click(page, re.compile("^Preview"))
    expect(page.get_by_role("dialog")).to_contain_text("is closed then")
    fill(page, {"Start": "2026-03-27T11:00"})
    apply(page)
    expect(details).to_contain_text("Fri 27 Mar 11:00 to 13:00")

    click(details, "SAW-1")  # Brings its start to a quarter of the chart's width.
    box, row = surface.bounding_box(), page.locator("#gantt li").first.bounding_box()
    x, y = box["x"] + box["width"] / 4 + 10, row["y"] + row["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + box["width"] / 5, y + row["height"], steps=3)
    page.mouse.up()
    apply(page, "loose would finish at Mon 30 Mar")
    expect(details).to_contain_text(re.compile("on SAW-2.*pinned.*Mon 30 Mar", re.DOTALL))
    click(details, "Unpin")
    apply(page)
    expect(details).not_to_contain_text("pinned")

    page.evaluate("sessionStorage.token = 'outdated'")
    click(details, "Start")
    click(page.get_by_role("dialog"), "Apply")
    expect(page.get_by_role("dialog")).to_contain_text("Not applied: that token was refused")
    assert plant.forecast("loose")["state"] == "planned"
    fill(page, {"Token": TOKEN})
    click(page.get_by_role("dialog"), "Apply")
    expect(details).to_contain_text("Running")
    assert datetime.fromisoformat(plant.forecast("loose")["operations"][0]["start"]) == START


def test_an_operator_is_absent_and_back_and_a_delivery_moves(page, plant):
    plant.send("material.updated", 0, material=MARKUP, stock=0)
    plant.job("bought", 0, {"machines": {"PAINT": HOUR}, "consumes": {MARKUP: 5}})
    plant.open()
    attention, plates = page.locator("#attention"), page.locator("#gantt li")
    expect(attention).to_contain_text(f"1 job not planned: waits for material {MARKUP}")
    assert plates.last.bounding_box()["height"] > plates.first.bounding_box()["height"]
    page.get_by_role("searchbox").fill("op-1")
    page.keyboard.press("Enter")
    expect(page.locator("#announcement")).to_contain_text("With op-1")
    page.locator("#gantt").press("Escape")

    click(page, "Report an absence")
    click(page, re.compile("^Preview"))
    apply(page, "Nothing was changed")
    expect(attention).to_contain_text("op-1 is absent since 06:00")
    expect(page.locator("#found")).to_have_text("0 operations found")
    click(attention, "Back")
    apply(page)
    expect(attention).not_to_contain_text("absent")

    go_to(page, "Load")
    expect(page.get_by_label("Load of resources").locator("tbody th")).to_have_count(2)
    click(page.locator("#materials"), "Update")
    fill(page, {"Delivery at": "2026-03-27T08:00", "Quantity": "5"})
    click(page, re.compile("^Preview"))
    apply(page, "Nothing was changed")
    expect(page.locator("#materials tbody td")).to_contain_text([MARKUP, "5 at Fri 27 Mar 08:00"])
    assert plant.forecast("bought")["end"] == "2026-03-27T09:00:00Z"


def test_no_view_is_wider_than_a_tablet(page, plant):
    page.set_viewport_size({"width": 768, "height": 1024})
    plant.open()
    for view in page.get_by_role("navigation").get_by_role("link").all():
        view.click()
        expect(view).to_have_attribute("aria-current", "page")
        assert page.evaluate(OVERFLOWING) == [], view.inner_text()
