"""A plan as a Gantt chart: a row for each machine, a colour for each job."""

import colorsys
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, tzinfo
from html import escape

from ...schemas.plans import PlanFile, PlannedOperation
from .display_text import instant, marks, natural, origin_of, plain, printable, svg_text

_ROW, _BAR, _TOP, _MARGIN, _CHARACTER = 26, 20, 68, 44, 7
_NARROWEST, _WIDEST, _ROOM_PER_OPERATION, _ROOM_PER_MARK = 1_100, 8_000, 12, 100
_LONGEST_NAME = 28
_STYLE = (
    "text{font:12px system-ui,sans-serif;fill:#1c2430;pointer-events:none}"
    ".heading{font-size:15px;font-weight:600}.note,.mark{fill:#5b6675}.mark,.job{text-anchor:middle}"
    ".machine{text-anchor:end}.band{fill:#f3f5f8}line{stroke:#d9dee5}"
    ".work{stroke:#1c2430;stroke-opacity:.45;stroke-width:.5}.work:hover{stroke-opacity:1;stroke-width:2}"
    ".setup{fill:url(#hatch)}.blocked{fill-opacity:.3}"
)
_HATCH = (
    '<pattern id="hatch" width="4" height="4" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<rect width="4" height="4" fill="#e4e8ed"/><rect width="1.5" height="4" fill="#5b6675"/></pattern>'
)


def as_svg(plan: PlanFile, zone: tzinfo = UTC) -> str:
    """The chart as an SVG document, with a tooltip on every bar."""
    return "\n".join(_Chart(plan, zone).elements()) + "\n"


def as_page(plan: PlanFile, zone: tzinfo = UTC) -> str:
    """The chart as a web page."""
    head = '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>Plan</title>\n'
    return f'{head}<body style="margin:0">\n{as_svg(plan, zone)}</body>\n</html>\n'


class _Chart:
    """The geometry of one plan. It grows wider with the busiest machine, so that bars stay visible."""

    def __init__(self, plan: PlanFile, zone: tzinfo) -> None:
        self._plan, self._origin = plan, origin_of(plan, zone)
        loads = Counter(entry.machine for entry in plan.operations)
        self._rows = {machine: row for row, machine in enumerate(sorted(loads, key=natural))}
        jobs = dict.fromkeys(entry.job for entry in plan.operations)
        self._colours = {job: _colour(number) for number, job in enumerate(jobs)}
        self._since = min([0, *(entry.start for entry in plan.operations)])
        self._until = max([0, *(entry.end for entry in plan.operations)]) or 1
        self._left = max([_MARGIN, *(24 + _CHARACTER * len(_shortened(machine)) for machine in loads)])
        self._width = min(max(_NARROWEST, _ROOM_PER_OPERATION * max(loads.values(), default=0)), _WIDEST)
        self._bottom = _TOP + _ROW * len(loads)

    def elements(self) -> Iterator[str]:
        width, height = self._left + self._width + _MARGIN, self._bottom + 30
        size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        yield f'<svg xmlns="http://www.w3.org/2000/svg" {size}>'
        yield f'<style>{_STYLE}</style>{_HATCH}<rect width="100%" height="100%" fill="#fff"/>'
        yield from self._heading()
        yield from self._machines()
        yield from self._axis()
        # The longest go first, so that none hides an operation that takes no time.
        for entry in sorted(self._plan.operations, key=lambda entry: entry.start - entry.end):
            yield from self._bars(entry)
        yield "</svg>"

    def _heading(self) -> Iterator[str]:
        plan = self._plan
        yield svg_text("heading", 12, 22, f"Objective {plain(plan.objective)} ({plan.status})")
        notes = [f"{len(plan.operations):,} operations of {len(self._colours):,} jobs"]
        notes += (
            [f"from {instant(self._origin, 0)}", f"times in {self._origin.tzinfo}"] if self._origin else []
        )
        notes += ["setups are hatched"] if any(map(_has_setup, plan.operations)) else []
        notes += ["blocked time is pale"] if any(map(_blocks, plan.operations)) else []
        yield svg_text("note", 12, 40, ", ".join(notes))

    def _machines(self) -> Iterator[str]:
        for machine, row in self._rows.items():
            top = _TOP + _ROW * row
            if row % 2 == 0:
                yield f'<rect class="band" x="{self._left}" y="{top}" width="{self._width}" height="{_ROW}"/>'
            yield svg_text("machine", self._left - 8, top + 17, _shortened(machine))

    def _axis(self) -> Iterator[str]:
        for time, label in marks(self._since, self._until, self._width // _ROOM_PER_MARK, self._origin):
            x = self._x(time)
            yield f'<line x1="{x:.1f}" x2="{x:.1f}" y1="{_TOP}" y2="{self._bottom}"/>'
            yield svg_text("mark", x, _TOP - 6, label) + svg_text("mark", x, self._bottom + 16, label)

    def _bars(self, entry: PlannedOperation) -> Iterator[str]:
        top = _TOP + _ROW * self._rows[entry.machine] + (_ROW - _BAR) // 2
        what = f"job {entry.job}, operation {entry.operation}, on {entry.machine}"
        if entry.setup_start is not None and _has_setup(entry):
            yield self._bar('class="setup"', top, entry.setup_start, entry.start, f"Setup for {what}")
        if entry.leave is not None and _blocks(entry):
            pale = f'class="blocked" fill="{self._colours[entry.job]}"'
            yield self._bar(pale, top, entry.end, entry.leave, f"Blocked after {what}")
        look = f'class="work" fill="{self._colours[entry.job]}"'
        yield self._bar(look, top, entry.start, entry.end, f"J{what[1:]}")
        left, right = self._x(entry.start), self._x(entry.end)
        if _CHARACTER * len(printable(entry.job)) + 4 <= right - left:
            yield svg_text("job", (left + right) / 2, top + 14, entry.job)

    def _bar(self, look: str, top: int, since: float, until: float, what: str) -> str:
        times = (instant(self._origin, time) if self._origin else plain(time) for time in (since, until))
        tooltip = f"{escape(printable(what))}\n{' to '.join(times)}"
        x, width = self._x(since), max(self._x(until) - self._x(since), 1)
        box = f'x="{x:.1f}" y="{top}" width="{width:.1f}" height="{_BAR}"'
        return f"<rect {look} {box}><title>{tooltip}</title></rect>"

    def _x(self, time: float) -> float:
        return self._left + self._width * (time - self._since) / (self._until - self._since)


def _has_setup(entry: PlannedOperation) -> bool:
    return entry.setup_start is not None and entry.setup_start < entry.start


def _blocks(entry: PlannedOperation) -> bool:
    return entry.leave is not None and entry.leave > entry.end


def _shortened(name: str) -> str:
    """A name that fits beside a chart."""
    name = printable(name)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "\u2026"


def _colour(number: int) -> str:
    """Light colours whose hues step by the golden angle, so that neighbouring jobs differ most."""
    shares = colorsys.hls_to_rgb((0.58 + number * 0.381966) % 1, (0.72, 0.82, 0.64)[number % 3], 0.62)
    return "#" + "".join(f"{round(255 * share):02x}" for share in shares)
