"""With the busiest machine down for five days, the share of the orders that become late and name it."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.targets import Figure, report
from support.bottlenecks import loosely_due_book, stop_bottleneck
from support.shops import START
from taktd.schemas.instances.options import SheetOptions
from taktd.schemas.instances.reading import read_instance


def measure(
    name: str, events: list[dict[str, object]], budget: float, machine: str | None
) -> Iterator[Figure]:
    """One book's figures."""
    stop = stop_bottleneck(events, f"solve.budget={budget}", machine=machine)
    yield Figure(f"{name}: orders that become late, {stop.machine} down", len(stop.late))
    yield Figure("Of those, naming it", 100 * stop.share(stop.late), "%", at_least=90)
    own = [entry for entry in stop.late if entry["job"] in stop.routed]
    yield Figure(f"Of the {len(own)} that have a step that it can do", 100 * stop.share(own), "%")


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
    return report(
        figure
        for name, events in books.items()
        for figure in measure(name, events, given.budget, given.machine)
    )


if __name__ == "__main__":
    sys.exit(main())
