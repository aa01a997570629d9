"""A plan as CSV for a spreadsheet."""

import csv
import io
import re

from ...schemas.plans import PlanFile
from .spelling import instant, origin_of, plain, printable

# In many locales a spreadsheet also begins a new cell at a semicolon.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')


def as_csv(plan: PlanFile) -> bytes:
    """A row for each operation. Setups, leaves and dates have columns only where the plan has them."""
    origin = origin_of(plan)
    columns = ["setup_start"] if any(entry.setup_start is not None for entry in plan.operations) else []
    columns += ["start", "end"]
    columns += ["leave"] if any(entry.leave is not None for entry in plan.operations) else []
    dated = [f"{column}_time" for column in columns] if origin else []
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["job", "operation", "machine", *columns, *dated])
    for entry in plan.operations:
        times = [getattr(entry, column) for column in columns]
        cells = [as_text(name) for name in (entry.job, entry.operation, entry.machine)]
        cells += ["" if time is None else plain(time) for time in times]
        if origin:
            cells += ["" if time is None else instant(origin, time) for time in times]
        writer.writerow(cells)
    # Excel takes a file without a byte-order mark for its legacy code page.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def as_text(name: str) -> str:
    """A name that a spreadsheet shows, and does not calculate."""
    return _FORMULA.sub(r"\1'", printable(name))
