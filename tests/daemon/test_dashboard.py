"""The dashboard in Chromium, against one daemon. Each test has a shop of its own."""

import csv
import json
import re
from datetime import date, datetime
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from support.browsers import chromium
from support.daemons import PATIENCE, Daemon, until
from support.shops import DAY, HOUR, MINUTE, START, at, operations, shifts
from support.workbooks import three_week_workbook

TOKEN = "open-sesame"
MARKUP = "<img id=intruder src=x>"
FORMULA = "=1+1;@x"
ORDERS = 72
PIXELS_LIKE = """([row, name]) => {
  const canvas = document.querySelector("#gantt canvas");
  const plate = document.querySelectorAll("#gantt li")[row].getBoundingClientRect();
  const probe = new OffscreenCanvas(1, 1).getContext("2d");
  document.head.style.color = `var(--${name})`;
  probe.fillStyle = getComputedStyle(document.head).color;
  probe.fillRect(0, 0, 1, 1);
  const wanted = probe.getImageData(0, 0, 1, 1).data;
  const top = plate.top - canvas.getBoundingClientRect().top;
  return [-5, 5].map((offset) => {
    const line = top + plate.height / 2 + offset;
    const { data } = canvas.getContext("2d").getImageData(0, line, canvas.width, 1);
    const alike = (at) => wanted.every((part, to) => Math.abs(part - data[at + to]) < 4);
    return data.filter((_, at) => at % 4 === 0 && alike(at)).length;
  });
}"""


@pytest.fixture(scope="module")
def daemon(kernels, tmp_path_factory):
    variables = {"TAKTD_TOKEN": TOKEN, "TAKTD_PROTECT_READS": "true"}
    flags = "--clock", "event", "--set", "solve.budget=0.05", "--set", "fix.method=hint"
    with Daemon(tmp_path_factory.mktemp("dashboard"), *flags, variables=variables) as daemon:
        yield daemon


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE * 1000)
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, daemon):
    """Whatever a test does, the page raises nothing, keeps to its security policy and asks no one else."""
    page, complaints = browser.new_page(timezone_id="UTC"), []
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("console", lambda line: "Security Policy" in line.text and complaints.append(line.text))
    page.on("request", lambda asked: asked.url.startswith(daemon.url) or complaints.append(asked.url))
    yield page
    intruders = page.locator("#intruder").count()
    page.close()
    assert (complaints, intruders) == ([], 0)


class Shop:
    """Times are seconds from 06:00."""

    def __init__(self, daemon, page, name):
        self.daemon, self.page, self.name = daemon, page, name

    def ask(self, method, route, body=None):
        path = route if route.startswith("/") else f"/shops/{quote(self.name, safe='')}/{route}"
        answer = self.daemon.request(method, path, body, {"Authorization": f"Bearer {TOKEN}"})
        assert answer.status in (200, 202), answer
        return answer.json()

    def send(self, kind, time, /, **fields):
        self.ask("POST", "/events", {"type": kind, "shop": self.name, "time": at(time), **fields})

    def job(self, job, time, *steps, **fields):
        self.send("job.arrived", time, job=job, operations=operations(*steps), **fields)

    def open(self, view="", status="Live"):
        self.page.add_init_script(f"sessionStorage.token ??= {json.dumps(TOKEN)}")
        self.page.goto(f"{self.daemon.url}/?shop={quote(self.name)}#{view}")
        expect(self.page.locator("#status")).to_contain_text(status)

    def forecast(self, job):
        return self.ask("GET", f"jobs/{job}")

    def painted(self, row, colour):
        """Whether the canvas has a bar in one of the style sheet's colours, level with a machine's name."""
        return min(self.page.evaluate(PIXELS_LIKE, [row, colour])) > 10


@pytest.fixture
def shop(daemon, page, request):
    return Shop(daemon, page, f"{request.node.name} {MARKUP}/#?")


def click(page, name):
    page.get_by_role("button", name=name).click()


def go_to(page, view):
    page.get_by_role("navigation").get_by_role("link", name=view).click()


def fill(page, fields):
    for label, text in fields.items():
        page.get_by_role("dialog").get_by_label(label).fill(text)


def apply(page, preview=None, why="a test"):
    """Apply the open dialog, once its preview has these words."""
    dialog = page.get_by_role("dialog")
    if preview is not None:
        expect(dialog.locator(".preview")).to_contain_text(preview)
    fill(page, {"Who": "planner-1", "Why": why})
    click(dialog, "Apply")
    expect(dialog).to_be_hidden()


@pytest.fixture
def plant(shop):
    """Three weeks of orders on a Monday at 06:00, of which the drill is the bottleneck."""
    shop.send("clock.ticked", 0)
    workbook = three_week_workbook(START.date(), ORDERS, customers=[MARKUP, FORMULA, "Nordwerk"])
    events = shop.ask("POST", "workbook?timezone=UTC", workbook)["events"]
    assert shop.ask("POST", "/events?wait=true", events)["applied"] == len(events)
    return shop


def test_the_token_is_asked_for_and_a_restart_is_outlasted(daemon, page, shop):
    page.goto(f"{daemon.url}/?shop={quote(shop.name)}")
    status = page.locator("#status")
    for token, answer in (("a guess", "token was refused"), (TOKEN, "No shop is named")):
        page.get_by_label("Token").fill(token)
        click(page, "Sign in")
        expect(status).to_contain_text(answer)
    shop.send("shop.configured", 0, machines=["A"])
    expect(page.locator("#details")).to_contain_text("No work is planned")

    daemon.stop()
    expect(status).to_contain_text(re.compile("Not updated since .* Trying again"))
    daemon.start().wait_ready()
    shop.job("J", 0, {"A": 60})
    expect(page.locator("#figures")).to_contain_text("1 operation")
    expect(status).to_have_text("Live")


def test_a_breakdown_appears_and_the_plan_changes(page, shop):
    shop.send("shop.configured", 0, machines=["A", "B"], on_breakdown="restart")
    shop.job("J", 0, {"A": 600, "B": 3000}, due=at(900))
    shop.send("clock.ticked", MINUTE)
    shop.open()
    plates = page.locator("#gantt li")
    expect(plates).to_have_text(["A Running J", "B Idle"])
    until(lambda: shop.painted(0, "work"))
    assert not shop.painted(0, "down-ground")

    shop.send("machine.down", 2 * MINUTE, id="spindle", machine="A", until=at(2 * HOUR))
    shop.send("clock.ticked", 3 * MINUTE)
    expect(plates).to_have_text(["A Down until 08:00", "B Running J"])
    until(lambda: shop.painted(0, "down-ground") and shop.painted(1, "late"))
    expect(page.locator("#late tbody td")).to_contain_text(["J", "06:15", "37 min"])
    page.get_by_label("Only with revoked work").check()
    expect(page.locator("#segments tbody td")).to_contain_text(["1 revoked (machine down)", "spindle"])
    expect(page.locator("#trends")).to_contain_text("Late jobs 1 now")


def test_a_job_that_cannot_move_on_blocks_its_machine(page, shop):
    shop.send("shop.configured", 0, machines=["A", "B"], buffers="blocking")
    shop.job("K", 0, {"B": HOUR})
    shop.job("J", MINUTE, {"A": 600}, {"B": 600})
    shop.send("operation.started", MINUTE, job="J", operation="0", machine="A")
    shop.send("clock.ticked", 20 * MINUTE)
    shop.open()
    plates = page.locator("#gantt li")
    expect(plates).to_have_text(["A Blocked by J", "B Running K"])
    until(lambda: shop.painted(0, "blocked-ground"))
    page.locator("#gantt").press("ArrowRight")
    expect(page.locator("#details")).to_contain_text("06:11 to 07:00 (49 min)")

    shop.send("machine.down", 30 * MINUTE, machine="B")
    expect(plates).to_have_text(["A Blocked by J", "B Down since 06:30"])


def test_a_policy_edit_is_previewed_reaches_the_next_segment_and_is_rolled_back(page, shop):
    shop.job("J", 0, {"A": 600}, {"A": 600})
    shop.send("clock.ticked", 1)
    shop.open("policy")
    page.get_by_text("All settings, with").click()
    freeze, answer = page.get_by_label("Freeze").first, page.locator("#answer")
    page.get_by_label("Who").fill(f"Zoë {MARKUP}")
    freeze.fill("soon")
    click(page, "Apply")
    expect(answer).to_contain_text("Not changed: retain.freeze")

    freeze.fill("PT1H")
    click(page, "Preview")
    expect(page.locator("#preview")).to_contain_text("Nothing was changed")
    assert shop.ask("GET", "policy")["version"] == 1
    page.get_by_label("Why").fill(MARKUP)
    click(page, "Apply")
    expect(page.locator("#versions li").first).to_contain_text(f"Zoë {MARKUP}: {MARKUP}")
    assert shop.ask("GET", "policy/history")[0]["overrides"] == {"retain": {"freeze": "PT1H"}}
    page.get_by_role("link", name="Floor").click()
    expect(page.locator("#segments tbody td:last-child")).to_have_text(["v2", "v1"])

    page.get_by_role("link", name="Policy").click()
    click(page, "Roll back to version 1")
    click(page, "Confirm the rollback")
    expect(answer).to_have_text("Version 3 is in force.")
    expect(freeze).to_have_value("300")

    page.get_by_label("Notice for the floor").fill("90")
    page.get_by_label("What matters most").select_option("Short lead times")
    click(page, "Apply")
    expect(answer).to_have_text("Version 4 is in force.")
    assert shop.ask("GET", "policy/history")[0]["overrides"] == {
        "retain": {"freeze": 5400},
        "objective": {"weighted_tardiness": 0, "flow_time": 1},
    }


def test_an_edit_that_another_has_overtaken_is_refused_and_kept(page, shop):
    shop.job("J", 0, {"A": 600})
    shop.open("policy")
    page.get_by_label("Who").fill("Ana")
    page.get_by_label("An hour of changeover").fill("2")
    shop.ask("PATCH", "policy?author=Ben", {"objective": {"makespan": 3}})
    expect(page.locator("#policy-edit")).to_contain_text("Ben put version 2 in force")
    click(page, "Apply")
    expect(page.locator("#answer")).to_contain_text("Not changed")
    click(page, "Keep my changes")
    click(page, "Apply")
    expect(page.locator("#answer")).to_have_text("Version 3 is in force.")
    objective = shop.ask("GET", "policy")["policy"]["objective"]
    assert (objective["makespan"], objective["setup_time"]) == (3, 2)


def test_a_rush_order_on_a_lost_machine_changes_nothing_until_the_what_if_is_applied(page, shop):
    shop.job("J", 0, {"A": 600}, release=at(HOUR), due=at(2 * HOUR))
    shop.open("what-if")
    click(page, "A rush order")
    click(page, "A machine is lost")
    page.get_by_label("Name").fill(MARKUP)
    click(page, "Try it")
    expect(page.locator("#what-if-result .headlines li")).to_have_text(
        [
            f"{MARKUP} would finish at 08:15, 15 min late.",
            re.compile("Total lateness would rise"),
            "1 job would become late: J.",
        ]
    )
    assert [job["id"] for job in shop.ask("GET", "schedule")["jobs"]] == ["J"]

    click(page, "Apply this")
    apply(page)
    go_to(page, "Floor")
    expect(page.locator("#gantt li")).to_have_text(["A Down until 08:00"])
    expect(page.locator("#late tbody tr")).to_have_count(2)


def test_names_with_markup_stay_text(page, shop):
    shop.job(MARKUP, 0, {"machines": {MARKUP: 600}, "id": MARKUP, "family": MARKUP}, due=at(60), id=MARKUP)
    shop.send("clock.ticked", MINUTE)
    shop.send(MARKUP, MINUTE)
    shop.open()
    page.locator("#late").get_by_role("button", name=MARKUP).click()
    page.locator(".surface").hover(
        position={"x": page.locator(".surface").bounding_box()["width"] / 4, "y": 60}, force=True
    )
    expect(page.locator(".tip")).to_contain_text(f"Job {MARKUP}")
    page.get_by_label("As a table").check()
    for part in ("shop", "gantt", "details", "operations", "announcement", "segments", "rejections"):
        expect(page.locator(f"#{part}")).to_contain_text(MARKUP)


def test_a_confirmed_floor_is_shown_with_labels_holds_and_warnings(page, shop):
    shop.send("shop.configured", 0, machines=["A", "B"], tracking="confirmed")
    shop.job("J", 0, {"machines": {"A": 60}, "per_piece": True}, quantity=40, labels={"part": MARKUP})
    shop.job("K", 0, {"B": 600}, **{MARKUP: 1})
    shop.send("job.paused", 0, job="K")
    shop.send("clock.ticked", 2 * MINUTE)
    shop.open()
    plates, details = page.locator("#gantt li"), page.locator("#details")
    expect(details).to_contain_text("K is on hold")
    expect(plates).to_have_text(["A Idle", "B Idle"])
    expect(page.locator("#warnings")).to_contain_text(f"Unknown field: the unknown field '{MARKUP}'")
    shop.send("operation.started", 3 * MINUTE, job="J", operation="0")
    expect(plates).to_have_text(["A Running J", "B Idle"])

    details.get_by_role("button", name="K").click()
    expect(details).to_contain_text("On hold")
    page.get_by_role("searchbox").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(details.locator("dt, dd")).to_contain_text(["part", MARKUP, "Quantity", "40"])
    page.get_by_label("As a table").check()
    for part in ("announcement", "operations"):
        expect(page.locator(f"#{part}")).to_contain_text(f"part: {MARKUP}, quantity: 40")


def test_the_keyboard_reaches_every_operation_even_in_history_that_the_daemon_has_dropped(page, shop):
    layout = shifts(("06:00", "20:00")) | {"setups": [{"duration": 300}], "timezone": "Europe/Berlin"}
    shop.send("shop.configured", 0, **layout)
    shop.job("old", 0, {"machines": {"A": 600}, "family": "black"})
    shop.job("new", 3 * HOUR, {"machines": {"A": 600}, "family": "white"}, {"B": 600})
    shop.send("clock.ticked", 3 * HOUR + 6 * MINUTE)
    shop.open()
    expect(page.locator("#clock")).to_have_text("Mon 2 Mar 10:06 Europe/Berlin")
    assert [job["id"] for job in shop.ask("GET", "schedule")["jobs"]] == ["new"]

    page.locator("#gantt").focus()
    for key, words in [
        ("ArrowRight", "Job new, operation 0, on A. Running, 10:05 to 10:15. Setup from 10:00."),
        ("n", "Job new, operation 1, on B. Draft, 10:15 to 10:25."),
        ("ArrowUp", "Job new, operation 0, on A."),
        ("ArrowLeft", "Job old, operation 0, on A. Finished, 07:00 to 07:10."),
    ]:
        page.keyboard.press(key)
        expect(page.locator("#announcement")).to_contain_text(words)
    until(lambda: shop.painted(0, "finished") and not shop.painted(0, "closed-ground"))
    page.keyboard.press("Shift+ArrowLeft")
    until(lambda: shop.painted(0, "closed-ground"))
    page.keyboard.press("Home")
    expect(page.get_by_role("button", name="Now")).to_have_attribute("aria-pressed", "true")


def test_a_search_finds_a_job_among_hundreds_of_machines(page, shop):
    shop.send("shop.configured", 0, machines=[f"M{number}" for number in range(300)])
    shop.job("J1", 0, {"M250": 600}, {"M7": 600})
    shop.job("J10", 0, {"M1": 600})
    shop.open()
    expect(page.locator("#figures")).to_contain_text("3 operations")
    page.get_by_role("searchbox").fill("j1")
    expect(page.locator("#gantt li b")).to_have_text(["M7", "M250"])
    page.keyboard.press("Enter")
    expect(page.locator("#details")).to_contain_text("Operation 0 on M250")
    page.get_by_role("searchbox").clear()
    page.locator("#details").get_by_role("button", name="M250").click()
    expect(page.locator("#gantt li").nth(250)).to_be_in_viewport()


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


def test_the_start_up_progress_is_shown_until_the_kernels_are_loaded(page, shop):
    shop.job("J", 0, {"A": 600})
    page.route("**/status", lambda route: route.fulfill(json={"stage": "repair", "done": 1, "total": 4}))
    shop.open(status="Starting")
    expect(page.get_by_role("progressbar", name="Start-up")).to_have_attribute("value", "1")
    expect(page.locator("main")).to_be_hidden()
    page.unroute("**/status")
    expect(page.locator("#status")).to_have_text("Live")
    expect(page.locator("#startup")).to_be_empty()
