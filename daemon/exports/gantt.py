"""A plan as a Gantt chart: a row for each machine and resource, a colour for each job."""

import colorsys
import heapq
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, tzinfo
from html import escape
from typing import NamedTuple

from ...schemas.instances.account import counted
from ...schemas.plans import PlanFile, PlannedOperation
from .display_text import amounts, instant, marks, natural, origin_of, plain, printable, svg_text

_ROW, _BAR, _TOP, _MARGIN, _CHARACTER = 26, 20, 68, 44, 7
_NARROWEST, _WIDEST, _ROOM_PER_OPERATION, _ROOM_PER_MARK = 1_100, 8_000, 12, 100
_LONGEST_NAME = 28
_STYLE = (
    "text{font:12px system-ui,sans-serif;fill:#1c2430;pointer-events:none}"
    ".heading{font-size:15px;font-weight:600}.note,.mark{fill:#5b6675}.mark,.job{text-anchor:middle}"
    ".machine,.resource{text-anchor:end}.resource{font-style:italic}.band{fill:#f3f5f8}line{stroke:#d9dee5}"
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


class _Holding(NamedTuple):
    """The time for which an operation has a machine or a resource."""

    since: float
    until: float
    entry: PlannedOperation


class _Row:
    """A machine or a resource, with as many lanes as it holds operations at once."""

    def __init__(self, kind: str, name: str, holdings: list[_Holding], top: int) -> None:
        self.kind, self.name, self.top = kind, name, top
        self.holdings = sorted(holdings, key=lambda holding: holding[:2])
        self.lanes = list(_lanes(self.holdings))
        self.height = _ROW * (max(self.lanes) + 1)


def _lanes(holdings: list[_Holding]) -> Iterator[int]:
    """The first free lane for each, in the order of their times. What takes no time is on the first."""
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for since, until, _ in holdings:
        while busy and busy[0][0] <= since:
            heapq.heappush(free, heapq.heappop(busy)[1])
        if since == until:
            yield 0
            continue
        lane = heapq.heappop(free) if free else len(busy)
        heapq.heappush(busy, (until, lane))
        yield lane


def _rows(plan: PlanFile) -> list[_Row]:
    """The machines, and below them the resources."""
    held: dict[tuple[str, str], list[_Holding]] = defaultdict(list)
    for entry in plan.operations:
        begin = entry.start if entry.setup_start is None else min(entry.setup_start, entry.start)
        held["machine", entry.machine].append(
            _Holding(begin, max(entry.end, entry.leave or entry.end), entry)
        )
        in_setup, in_run = entry.setup_resources or {}, entry.resources or {}
        for name in in_setup | in_run:
            times = begin if name in in_setup else entry.start, entry.end if name in in_run else entry.start
            held["resource", name].append(_Holding(*times, entry))
    rows: list[_Row] = []
    for kind, name in sorted(held, key=lambda key: (key[0], natural(key[1]))):
        rows.append(_Row(kind, name, held[kind, name], rows[-1].top + rows[-1].height if rows else _TOP))
    return rows


class _Chart:
    """The geometry of one plan. It grows wider with the busiest row, so that bars stay visible."""

    def __init__(self, plan: PlanFile, zone: tzinfo) -> None:
        self._plan, self._origin = plan, origin_of(plan, zone)
        self._rows = _rows(plan)
        busiest = max((len(row.holdings) * _ROW // row.height for row in self._rows), default=0)
        jobs = dict.fromkeys(entry.job for entry in plan.operations)
        self._colours = {job: _colour(number) for number, job in enumerate(jobs)}
        self._since = min([0, *(entry.start for entry in plan.operations)])
        self._until = max([0, *(entry.end for entry in plan.operations)]) or 1
        self._left = max([_MARGIN, *(24 + _CHARACTER * len(_shortened(row.name)) for row in self._rows)])
        self._width = min(max(_NARROWEST, _ROOM_PER_OPERATION * busiest), _WIDEST)
        self._bottom = _TOP + sum(row.height for row in self._rows)

    def elements(self) -> Iterator[str]:
        width, height = self._left + self._width + _MARGIN, self._bottom + 30
        size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        yield f'<svg xmlns="http://www.w3.org/2000/svg" {size}>'
        yield f'<style>{_STYLE}</style>{_HATCH}<rect width="100%" height="100%" fill="#fff"/>'
        yield from self._heading()
        yield from self._labels()
        yield from self._axis()
        # The longest go first, so that none hides an operation that takes no time.
        tops = (
            (holding, row.top + _ROW * lane + (_ROW - _BAR) // 2)
            for row in self._rows
            for holding, lane in zip(row.holdings, row.lanes, strict=True)
        )
        for holding, top in sorted(tops, key=lambda pair: pair[0].entry.start - pair[0].entry.end):
            yield from self._bars(holding, top)
        yield "</svg>"

    def _heading(self) -> Iterator[str]:
        plan = self._plan
        yield svg_text("heading", 12, 22, f"Objective {plain(plan.objective)} ({plan.status})")
        notes = [f"{counted(len(plan.operations), 'operation')} of {counted(len(self._colours), 'job')}"]
        notes += (
            [f"from {instant(self._origin, 0)}", f"times in {self._origin.tzinfo}"] if self._origin else []
        )
        notes += ["setups are hatched"] if any(map(_has_setup, plan.operations)) else []
        notes += ["blocked time is pale"] if any(map(_blocks, plan.operations)) else []
        notes += ["resources are in italics"] if any(row.kind == "resource" for row in self._rows) else []
        yield svg_text("note", 12, 40, ", ".join(notes))

    def _labels(self) -> Iterator[str]:
        for number, row in enumerate(self._rows):
            if number % 2 == 0:
                box = f'x="{self._left}" y="{row.top}" width="{self._width}" height="{row.height}"'
                yield f'<rect class="band" {box}/>'
            yield svg_text(row.kind, self._left - 8, row.top + 17, _shortened(row.name))

    def _axis(self) -> Iterator[str]:
        for time, label in marks(self._since, self._until, self._width // _ROOM_PER_MARK, self._origin):
            x = self._x(time)
            yield f'<line x1="{x:.1f}" x2="{x:.1f}" y1="{_TOP}" y2="{self._bottom}"/>'
            yield svg_text("mark", x, _TOP - 6, label) + svg_text("mark", x, self._bottom + 16, label)

    def _bars(self, holding: _Holding, top: int) -> Iterator[str]:
        entry, colour = holding.entry, self._colours[holding.entry.job]
        what = f"job {entry.job}, operation {entry.operation}, on {entry.machine}"
        if holding.since < entry.start:
            setup = f"Setup for {what}{_with(entry.setup_resources)}"
            yield self._bar('class="setup"', top, holding.since, entry.start, setup)
        if holding.until > entry.end:
            pale = f'class="blocked" fill="{colour}"'
            yield self._bar(pale, top, entry.end, holding.until, f"Blocked after {what}")
        if holding.until < entry.end:
            return
        work = f"J{what[1:]}{_with(entry.resources)}"
        yield self._bar(f'class="work" fill="{colour}"', top, entry.start, entry.end, work)
        left, right = self._x(entry.start), self._x(entry.end)
        label = entry.operation if len(self._colours) == 1 < len(self._plan.operations) else entry.job
        if _CHARACTER * len(printable(label)) + 4 <= right - left:
            yield svg_text("job", (left + right) / 2, top + 14, label)

    def _bar(self, look: str, top: int, since: float, until: float, what: str) -> str:
        times = (instant(self._origin, time) if self._origin else plain(time) for time in (since, until))
        tooltip = f"{escape(printable(what))}\n{' to '.join(times)}"
        x, width = self._x(since), max(self._x(until) - self._x(since), 1)
        box = f'x="{x:.1f}" y="{top}" width="{width:.1f}" height="{_BAR}"'
        return f"<rect {look} {box}><title>{tooltip}</title></rect>"

    def _x(self, time: float) -> float:
        return self._left + self._width * (time - self._since) / (self._until - self._since)


def _with(resources: dict[str, int] | None) -> str:
    return f", with {amounts(resources)}" if resources else ""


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
