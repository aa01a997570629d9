"""Tiny shops with resources, materials, links and batches, held to `taktd check` and to a brute force."""

from support.tiny_resources import TinyResourceShop

from .seeds import run_seeds, seed_parser


def main() -> None:
    run_seeds(seed_parser(__doc__, 500).parse_args(), lambda seed: TinyResourceShop(seed).faults())


if __name__ == "__main__":
    main()
