"""How the time of `taktd replay` grows with an order book, at one budget per solve."""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.rig import scratch
from benchmarks.targets import Figure, report
from support.daemons import TAKTD


def measure(folder: Path, small: Path, large: Path, assignments: list[str]) -> Iterator[Figure]:
    """The books are event files of one layout and its jobs."""
    flags, times, output = [f"--set={one}" for one in assignments], [], folder / "segments.jsonl"
    sizes = [len(book.read_bytes().splitlines()) - 1 for book in (small, large)]
    for book, jobs in zip((small, large), sizes, strict=True):
        began = time.monotonic()
        subprocess.run([*TAKTD, "replay", book, "-o", output, *flags], check=True, capture_output=True)
        times.append(time.monotonic() - began)
        subprocess.run([*TAKTD, "check", book, output], check=True, capture_output=True)
        yield Figure(f"Replay of {jobs:,} jobs", times[-1], "s")
    yield Figure("Their ratio", times[1] / times[0], at_most=1.4 * sizes[1] / sizes[0])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("small", type=Path)
    parser.add_argument("large", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a policy key")
    given = parser.parse_args()
    with scratch() as folder:
        return report(measure(folder, given.small, given.large, given.set))


if __name__ == "__main__":
    sys.exit(main())
