"""A plan as a file: JSON, CSV for a spreadsheet, or a chart, by the path's extension."""

import sys
from datetime import UTC, tzinfo
from pathlib import Path

from ...schemas.errors import InputError
from ...schemas.plans import PlanFile
from .display_text import amounts, as_cell, csv_bytes, instant, origin_of, plain
from .gantt import as_page, as_svg

_HELD = ("resources", "setup_resources")
_CHARTS = {".svg": as_svg, ".html": as_page, ".htm": as_page}


def as_csv(plan: PlanFile, zone: tzinfo = UTC) -> bytes:
    """A row for each operation. Setups, leaves, dates and resources have columns where the plan has them."""
    origin = origin_of(plan, zone)
    columns = ["setup_start"] if any(entry.setup_start is not None for entry in plan.operations) else []
    columns += ["start", "end"]
    columns += ["leave"] if any(entry.leave is not None for entry in plan.operations) else []
    dated = [f"{column}_time" for column in columns] if origin else []
    held = [name for name in _HELD if any(getattr(entry, name) for entry in plan.operations)]
    rows = [["job", "operation", "machine", *columns, *dated, *held]]
    for entry in plan.operations:
        times = [getattr(entry, column) for column in columns]
        cells = [as_cell(name) for name in (entry.job, entry.operation, entry.machine)]
        cells += ["" if time is None else plain(time) for time in times]
        if origin:
            cells += ["" if time is None else instant(origin, time) for time in times]
        rows.append(cells + [as_cell(amounts(getattr(entry, name))) for name in held])
    return csv_bytes(rows)


def write_plan(plan: PlanFile, path: Path, zone: tzinfo = UTC) -> None:
    """Write CSV, with times in `zone`, to a `.csv` path and JSON to any other; `-` is standard output."""
    _write(as_csv(plan, zone) if path.suffix.lower() == ".csv" else plan.encode() + b"\n", path)


def require_chart_path(path: Path) -> None:
    """Refuse a name that no chart can have. Call it before the solve whose result would be lost."""
    if path.suffix.lower() not in _CHARTS and str(path) != "-":
        raise InputError(f"a Gantt chart is .svg or .html, not {path}")


def write_gantt(plan: PlanFile, path: Path, zone: tzinfo = UTC) -> None:
    """Write a chart that needs no other file, as `.svg` or `.html`; `-` is SVG on standard output."""
    require_chart_path(path)
    _write(_CHARTS.get(path.suffix.lower(), as_svg)(plan, zone).encode(), path)


def _write(data: bytes, path: Path) -> None:
    try:
        if str(path) == "-":
            sys.stdout.flush()
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        else:
            path.write_bytes(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
