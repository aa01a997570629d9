import json
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from support.broker import require
from support.daemons import PATIENCE, Daemon

TOKEN = "open-sesame"
MARKUP = "<b id=intruder>J1</b>"
SHOP = "cell 7/<i>"
EVENTS = [
    {"type": "shop.configured", "machines": ["M1", "M2"], "setups": [{"duration": 300}]},
    {"type": "machine.down", "machine": "M2"},
    {
        "type": "job.arrived",
        "job": MARKUP,
        "due": "2026-03-02T06:30:00Z",
        "operations": [{"machines": {"M1": 3600}, "family": family} for family in ("black", "white")],
    },
    {"type": MARKUP, "id": MARKUP},
    {"type": "clock.ticked", "time": "2026-03-02T06:01:00Z"},
]


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require([] if chromium else ["chromium"], "the dashboard")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        yield browser.new_page()
        browser.close()


@pytest.mark.usefixtures("kernels")
def test_work_appears_after_the_token_as_text_and_outlasts_a_restart(page, tmp_path):
    complaints = []
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("console", lambda line: "Security Policy" in line.text and complaints.append(line.text))
    variables = {"TAKTD_TOKEN": TOKEN, "TAKTD_PROTECT_READS": "true"}
    with Daemon(tmp_path, "--clock", "event", "--set", "solve.budget=0.05", variables=variables) as daemon:
        page.goto(daemon.url)
        status = page.get_by_role("status")
        for token, answer in (("a guess", "refused"), (TOKEN, "No shop yet")):
            page.get_by_label("Token").fill(token)
            page.get_by_role("button", name="Sign in").click()
            expect(status).to_contain_text(answer)

        body = json.dumps([{"shop": SHOP, "time": "2026-03-02T06:00:00Z"} | event for event in EVENTS])
        daemon.request("POST", "/events", body.encode(), {"Authorization": f"Bearer {TOKEN}"})
        expect(page.locator("#gantt .committed text")).to_have_text([MARKUP])
        for kind in ("draft", "setup", "downtime", "now"):
            expect(page.locator(f"#gantt .{kind}").first).to_be_attached()
        expect(page.locator("#shop")).to_have_value(SHOP)
        expect(page.locator("#late")).to_contain_text(MARKUP)
        expect(page.locator("#rejections")).to_contain_text(MARKUP)
        assert page.locator("#intruder").count() == 0

        daemon.stop()
        expect(status).to_contain_text("Trying again")
        daemon.start()
        expect(status).to_have_text("Live")
    assert complaints == []
