"""Running a test of random cases over many seeds."""

import argparse
import sys
from collections.abc import Callable, Iterable


def seed_parser(description: str | None, count: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=count, help="how many seeds")
    return parser


def run_seeds(options: argparse.Namespace, faults: Callable[[int], Iterable[str]]) -> None:
    """Print each seed's first fault or its exception, and exit with 1 if there was any."""
    failures = 0
    for seed in range(options.first, options.first + options.count):
        try:
            found = list(faults(seed))
        except Exception as error:
            found = [f"exception: {error!r}"]
        if found:
            failures += 1
            print(f"seed {seed}: {found[0]}", flush=True)
    print(f"{options.count - failures:,} of {options.count:,} seeds from {options.first} are clean")
    sys.exit(failures > 0)
