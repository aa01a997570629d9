"""Seeded random event sequences, held to `taktd check` and to their own checkpoints."""

from support.scenario_resources import CONSTRAINTS
from support.scenarios import Scenario

from .seeds import run_seeds, seed_parser

_BUFFERS = ("blocking", "blocking-swap", *["unlimited"] * 8)


def scenario(seed: int, constraints: list[str] | None = None) -> Scenario:
    """One seed in five is a blocking shop."""
    return Scenario(seed, buffers=_BUFFERS[seed % len(_BUFFERS)], constraints=constraints)


def main() -> None:
    parser = seed_parser(__doc__, 2_000)
    parser.add_argument("--steps", type=int, default=30, help="events for each seed")
    parser.add_argument(
        "--constraints", nargs="*", choices=CONSTRAINTS, help="for every seed; by default half draw some"
    )
    options = parser.parse_args()
    run_seeds(options, lambda seed: scenario(seed, options.constraints).faults(options.steps))


if __name__ == "__main__":
    main()
