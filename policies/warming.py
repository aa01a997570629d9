"""The released path of `warm_solving`, which users' copies of the Dockerfile call."""

from . import warmup


def warm_solving() -> None:
    """Prepare all that a daemon loads before it is ready."""
    warmup.warm_solving()
    warmup.warm_side_repair()
    warmup.warm_blocking_repair()
