"""Seeded random event sequences, held to `taktd check` and to their own checkpoints."""

import argparse
import sys

from support.scenarios import Scenario

_BUFFERS = ("blocking", "blocking-swap", *["unlimited"] * 8)


def scenario(seed: int) -> Scenario:
    """One seed in five is a blocking shop."""
    return Scenario(seed, buffers=_BUFFERS[seed % len(_BUFFERS)])


def faults(seed: int, steps: int) -> list[str]:
    """The violations, the checkpoints that differ from the live shop, or the exception."""
    try:
        return scenario(seed).faults(steps)
    except Exception as error:
        return [f"exception: {error!r}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2_000, help="how many seeds")
    parser.add_argument("--steps", type=int, default=30, help="events for each seed")
    options = parser.parse_args()
    failures = 0
    for seed in range(options.first, options.first + options.count):
        if found := faults(seed, options.steps):
            failures += 1
            print(f"seed {seed}: {found[0]}", flush=True)
    print(f"{options.count - failures:,} of {options.count:,} seeds from {options.first} are clean")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
