"""The released path of `warm_solving`, which users' copies of the Dockerfile call."""

from .warmup import warm_solving

__all__ = ["warm_solving"]
