"""Starting up, the chart, policies and what-ifs, on small shops."""

import re
from urllib.parse import quote

from playwright.sync_api import expect

from support.daemons import Daemon, until
from support.pages import MARKUP, TOKEN, apply, click, go_to
from support.shops import HOUR, MINUTE, at, operations, shifts


def test_a_first_start_shows_its_progress_and_a_plan_while_it_compiles(browser, tmp_path):
    daemon, page = Daemon(tmp_path, variables={"NUMBA_CACHE_DIR": str(tmp_path)}), browser.new_page()
    try:
        daemon.start()
        until(lambda: "listening" in daemon.output())
        page.goto(daemon.url)
        expect(page.locator("#startup")).to_contain_text("compiling the planner")
        expect(page.locator("main")).to_be_hidden()
        daemon.post([{"type": "job.arrived", "job": "J", "operations": operations({"A": 600})}])
        expect(page.locator("#gantt li b")).to_have_text(["A"])
        expect(page.locator("#startup")).to_contain_text("Compiling the search")
        assert float(page.get_by_role("progressbar", name="Start-up").get_attribute("value")) > 0
        assert daemon.segments("default")[0]["commit"][0]["job"] == "J"
    finally:
        page.close()
        daemon.kill()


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
