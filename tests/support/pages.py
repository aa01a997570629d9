"""Driving the dashboard, and the shop behind it, from a test."""

import json
from urllib.parse import quote

from playwright.sync_api import expect

from support.shops import at, operations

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
