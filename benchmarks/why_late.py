"""The share of late orders that name their cause: a machine down for five days, or an overloaded cell."""

import argparse
import json
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from benchmarks.targets import Figure, report
from support.bottlenecks import loosely_due_book, share_naming, stop_bottleneck
from support.shops import START
from taktd.schemas.instances.options import SheetOptions
from taktd.schemas.instances.reading import read_instance

_OVERLOADS = {"saw": 1.8, "lathe": 2.25, "drill": 1.5, "mill": 2.25}
"""So many times the work loads each cell to about 120%."""


def measure(
    name: str, events: list[dict[str, object]], budget: float, machine: str | None
) -> Iterator[Figure]:
    """One book's figures."""
    stop = stop_bottleneck(events, f"solve.budget={budget}", machine=machine)
    yield Figure(f"{name}: orders that become late, {stop.machine} down", len(stop.late))
    yield Figure("Of those, naming it", 100 * stop.share(stop.late), "%", at_least=90)
    own = [entry for entry in stop.late if entry["job"] in stop.routed]
    yield Figure(f"Of the {len(own)} that have a step that it can do", 100 * stop.share(own), "%")


def overloads(seeds: list[int], budget: float) -> Iterator[Figure]:
    """All orders are on hand and begin at the saws, so they queue there whichever cell holds them up."""
    for cell, factor in _OVERLOADS.items():
        books = (loosely_due_book(seed, 250, **{cell: factor}) for seed in seeds)
        shares = [100 * share_naming(cell, book, f"solve.budget={budget}") for book in books]
        yield Figure(f"Late orders that name the overloaded {cell}s, at the least", min(shares), "%")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbooks", type=Path, nargs="*", help="plant workbooks that begin on 2 March 2026")
    parser.add_argument("--seeds", type=int, nargs="*", default=[1, 2, 3])
    parser.add_argument("--budget", type=float, default=1)
    parser.add_argument("--machine", help="the one that stops, in place of the busiest")
    given = parser.parse_args()
    books = {f"seed {seed}": loosely_due_book(seed, 250) for seed in given.seeds}
    for path in given.workbooks:
        events = read_instance(path, None, SheetOptions(start=START.isoformat())).events
        books[path.stem] = [json.loads(event.encode()) for event in events]
    stops = (measure(name, events, given.budget, given.machine) for name, events in books.items())
    return report(chain(*stops, overloads(given.seeds, given.budget) if given.seeds else ()))


if __name__ == "__main__":
    sys.exit(main())
