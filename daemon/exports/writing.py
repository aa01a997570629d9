"""Writing a plan to a path, in the form that its extension names."""

import sys
from pathlib import Path

from ...schemas.errors import InputError
from ...schemas.plans import PlanFile
from .gantt import as_page, as_svg
from .sheet import as_csv

_CHARTS = {".svg": as_svg, ".html": as_page, ".htm": as_page}


def write_plan(plan: PlanFile, path: Path) -> None:
    """Write CSV to a `.csv` path and JSON to any other; `-` is standard output."""
    _write(as_csv(plan) if path.suffix.lower() == ".csv" else plan.encode() + b"\n", path)


def require_chart_path(path: Path) -> None:
    """Refuse a name that no chart can have. Call it before the solve whose result would be lost."""
    if path.suffix.lower() not in _CHARTS and str(path) != "-":
        raise InputError(f"a Gantt chart is .svg or .html, not {path}")


def write_gantt(plan: PlanFile, path: Path) -> None:
    """Write a chart that needs no other file, as `.svg` or `.html`; `-` is SVG on standard output."""
    require_chart_path(path)
    _write(_CHARTS.get(path.suffix.lower(), as_svg)(plan).encode(), path)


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
