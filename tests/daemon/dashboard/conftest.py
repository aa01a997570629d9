"""Chromium, against one daemon for each file. Each test has a shop of its own."""

import pytest
from playwright.sync_api import expect

from support.browsers import chromium
from support.daemons import PATIENCE, Daemon
from support.pages import FORMULA, MARKUP, ORDERS, TOKEN, Shop
from support.shops import START
from support.workbooks import three_week_workbook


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


@pytest.fixture
def shop(daemon, page, request):
    return Shop(daemon, page, f"{request.node.name} {MARKUP}/#?")


@pytest.fixture
def plant(shop):
    """Three weeks of orders on a Monday at 06:00, of which the drill is the bottleneck."""
    shop.send("clock.ticked", 0)
    workbook = three_week_workbook(START.date(), ORDERS, customers=[MARKUP, FORMULA, "Nordwerk"])
    events = shop.ask("POST", "workbook?timezone=UTC", workbook)["events"]
    assert shop.ask("POST", "/events?wait=true", events)["applied"] == len(events)
    return shop
