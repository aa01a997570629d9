"""How soon `taktd solve` answers a workbook that is past the limit, and one with a cell in its far corner."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.rig import scratch
from benchmarks.targets import Figure, report
from support.daemons import TAKTD
from support.workbooks import long_workbook


def _solve(path: Path) -> tuple[float, str]:
    began = time.monotonic()
    ending = subprocess.run(
        [*TAKTD, "solve", path, "--set", "solve.budget=0.01"], capture_output=True, text=True
    )
    return time.monotonic() - began, ending.stderr


def measure(folder: Path) -> Iterator[Figure]:
    (path := folder / "book.xlsx").write_bytes(long_workbook(600_000))
    seconds, complaint = _solve(path)
    assert "limits.open_operations" in complaint, complaint
    yield Figure("Refusing 600,000 rows", seconds, "s", at_most=5)
    for name, stray in (("Solving 20 rows", False), ("The same with a cell at XFD1048576", True)):
        path.write_bytes(long_workbook(20, stray_cell=stray))
        seconds, complaint = _solve(path)
        assert "taktd:" not in complaint, complaint
        yield Figure(name, seconds, "s")


if __name__ == "__main__":
    with scratch() as scratch_folder:
        sys.exit(report(measure(scratch_folder)))
