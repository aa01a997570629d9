"""A comparison of policies as a table, and as a plot: bars for the figures, and tardiness over time."""

from collections.abc import Iterator, Sequence

from ...schemas.values import SECOND, from_micros
from ..offline.compare import ComparedPolicy
from .display_text import as_cell, csv_bytes, marks, plain, svg_text

_PLOTTED = (
    *("weighted_tardiness_seconds", "late_jobs", "mean_flow_time_seconds"),
    *("setup_seconds", "revocations", "solving_seconds"),
)
# Told apart with any colour vision, and by their dashes without colour.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#5b6675")
_DASHES = ("none", "8 4", "2 3", "12 3 2 3", "4 4")
_WIDTH, _MARGIN, _COLUMNS, _ROW, _CURVE_HEIGHT = 1_080, 24, 3, 22, 240
_PANEL = (_WIDTH - 2 * _MARGIN) // _COLUMNS
_STYLE = (
    "text{font:12px system-ui,sans-serif;fill:#1c2430}.heading{font-size:14px;font-weight:600}"
    ".mark{fill:#5b6675;text-anchor:middle}.end{text-anchor:end}line{stroke:#d9dee5}.range{stroke:#1c2430}"
    "polyline{fill:none;stroke-width:2}"
)


def _label(figure: str) -> str:
    return figure.replace("_seconds", " (s)").replace("_", " ")


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 or value == round(value) else f"{value:.1f}"


def as_rows(policies: Sequence[ComparedPolicy]) -> list[list[str]]:
    """A row for each figure and a column for each policy: the mean, and the range where runs differ."""

    def cell(least: float, mean: float, most: float) -> str:
        same = _number(least) == _number(most)
        return _number(mean) if same else f"{_number(mean)} ({_number(least)} to {_number(most)})"

    figures = policies[0].runs[0].figures
    rows = [[_label(figure), *(cell(*one.spread(figure)) for one in policies)] for figure in figures]
    return [["", *(one.name for one in policies)], *rows]


def as_csv(policies: Sequence[ComparedPolicy]) -> bytes:
    """A row for each run."""
    rows = (
        [as_cell(one.name), number, *map(plain, run.figures.values())]
        for one in policies
        for number, run in enumerate(one.runs, 1)
    )
    return csv_bytes([["policy", "run", *policies[0].runs[0].figures], *rows])


def as_svg(policies: Sequence[ComparedPolicy]) -> str:
    """The plot as an SVG document. The legend numbers the policies, and the bars repeat those numbers."""
    first_panel, panel_height = _MARGIN + _ROW * (len(policies) + 1), _ROW * (len(policies) + 2)
    curves_top = first_panel + panel_height * len(_PLOTTED) // _COLUMNS
    height = curves_top + _CURVE_HEIGHT + 3 * _ROW
    size = f'width="{_WIDTH}" height="{height}" viewBox="0 0 {_WIDTH} {height}"'
    elements = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}><title>Policies compared</title>',
        f'<style>{_STYLE}</style><rect width="100%" height="100%" fill="#fff"/>',
        *_legend(policies),
    ]
    for place, figure in enumerate(_PLOTTED):
        row, column = divmod(place, _COLUMNS)
        elements += _bars(policies, figure, _MARGIN + column * _PANEL, first_panel + row * panel_height)
    return "\n".join([*elements, *_curves(policies, curves_top), "</svg>\n"])


def _line(number: int, points: Sequence[tuple[float, float]]) -> str:
    look = f'stroke="{_COLOURS[number % len(_COLOURS)]}" stroke-dasharray="{_DASHES[number % len(_DASHES)]}"'
    return f'<polyline {look} points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in points)}"/>'


def _legend(policies: Sequence[ComparedPolicy]) -> Iterator[str]:
    for number, one in enumerate(policies):
        y = _MARGIN + _ROW * number
        yield _line(number, [(_MARGIN, y - 4), (_MARGIN + 44, y - 4)])
        yield svg_text("name", _MARGIN + 54, y, f"{number + 1}: {one.name}")


def _bars(policies: Sequence[ComparedPolicy], figure: str, left: int, top: int) -> Iterator[str]:
    """The means from zero, with a line over the range of the runs."""
    spreads = [one.spread(figure) for one in policies]
    scale, zero = (_PANEL - 110) / (max(most for *_, most in spreads) or 1), left + 20
    yield svg_text("heading", left, top, _label(figure).capitalize())
    for number, (least, mean, most) in enumerate(spreads):
        y, colour = top + _ROW * (number + 1), _COLOURS[number % len(_COLOURS)]
        yield svg_text("end", zero - 6, y, str(number + 1))
        box = f'x="{zero}" y="{y - 12}" width="{max(1, mean * scale):.1f}" height="16"'
        yield f'<rect {box} fill="{colour}"/>'
        ends = f'x1="{zero + least * scale:.1f}" x2="{zero + most * scale:.1f}"'
        yield f'<line class="range" {ends} y1="{y - 4}" y2="{y - 4}"/>'
        yield svg_text("value", zero + most * scale + 6, y, _number(mean))


def _curves(policies: Sequence[ComparedPolicy], top: int) -> Iterator[str]:
    points = [point for one in policies for run in one.runs for point in run.curve]
    since, until = min(time for time, _ in points), max(time for time, _ in points)
    span, most = max(until - since, SECOND) / SECOND, max(1, *(value for _, value in points))
    left, right, bottom = _MARGIN + 70, _WIDTH - _MARGIN - 20, top + _ROW + _CURVE_HEIGHT

    def place(seconds: float, value: float) -> tuple[float, float]:
        return left + (right - left) * seconds / span, bottom - _CURVE_HEIGHT * value / most

    yield svg_text("heading", _MARGIN, top, "Weighted tardiness so far (s), by the shop's time in UTC")
    for seconds, label in marks(0, span, 9, from_micros(since)):
        yield svg_text("mark", place(seconds, 0)[0], bottom + 18, label)
    for value, _ in marks(0, most, 5, None):
        y = round(place(0, value)[1])
        grid_line = f'<line x1="{left}" x2="{right}" y1="{y}" y2="{y}"/>'
        yield grid_line + svg_text("end", left - 8, y + 4, _number(value))
    for number, one in enumerate(policies):
        for run in one.runs:
            yield _line(number, [place((time - since) / SECOND, value) for time, value in run.curve])
