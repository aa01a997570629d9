"""Whether a fixer is worth deploying: its false positives and negatives, beside those of the baselines.

A false positive fixes what the oracle moves, and costs quality. A false negative leaves open what the
oracle keeps, and costs time. At the same share fixed, a model pays only if it makes fewer of both.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...models import Model
from ...problem import Floats, Mask
from .examples import Labelled

_THRESHOLDS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)
_LEAST_PRECISION, _LEAST_SHARE = 0.85, 0.2
_LEAST_OF_EACH = 30
"""With fewer candidates that stay, or that move, the rates are mostly chance."""


class Errors(NamedTuple):
    """How a choice of fixes differs from the oracle's. The rates are shares of what it moves, and keeps."""

    share_fixed: float
    precision: float
    false_positive_rate: float
    false_negative_rate: float

    @classmethod
    def of(cls, fixed: Mask | Floats, stays: Mask) -> "Errors":
        """The errors of fixing each candidate, or of doing so with a probability."""
        right, wrong = float(fixed[stays].sum()), float(fixed[~stays].sum())
        precision = right / (right + wrong) if right + wrong else 1.0
        missed = (stays.sum() - right) / max(1, stays.sum())
        return cls(float(fixed.mean()), precision, wrong / max(1, int((~stays).sum())), float(missed))


class Decay(NamedTuple):
    """The chance that a candidate stays, as a line over its place in the window from 0 to 1."""

    at_front: float
    fall: float

    @classmethod
    def fitted(cls, place: Floats, stays: Mask) -> "Decay":
        """By least squares."""
        terms = np.stack((np.ones_like(place), -place), axis=1)
        return cls(*np.linalg.lstsq(terms, stays.astype(np.float64))[0].tolist())

    def errors_of_first(self, share: float) -> Errors:
        """What fixing the first `share` would get wrong if the line were true (L-RHO's Proposition 1)."""
        staying = self.at_front - self.fall / 2
        precision = min(1.0, self.at_front - self.fall * share / 2)
        wrong, right = share * (1 - precision), share * precision
        return Errors(share, precision, wrong / max(1 - staying, 1e-9), 1 - right / max(staying, 1e-9))


def _answers(model: Model, windows: Sequence[Labelled]) -> Floats:
    return np.concatenate([model.run(one.inputs._asdict())[one.queue] for one in windows])


def _top(score: Floats, count: int) -> Mask:
    chosen = np.zeros(len(score), np.bool_)
    chosen[np.argsort(-score, kind="stable")[:count]] = True
    return chosen


def _verdict(ours: Errors, rivals: dict[str, Errors], stays: Mask) -> str:
    if min(stays.sum(), (~stays).sum()) < _LEAST_OF_EACH:
        return "unknown: too few candidates were held out"
    if ours.precision < _LEAST_PRECISION:
        return f"no: its precision is below {_LEAST_PRECISION}; try a higher fix.threshold"
    if ours.share_fixed < _LEAST_SHARE:
        return f"no: it fixes less than {_LEAST_SHARE:.0%}; try a lower fix.threshold"
    for name, theirs in rivals.items():
        if theirs.false_positive_rate <= ours.false_positive_rate:
            return f"no: {name} errs no more at the same share fixed"
    return f"yes: at the same share fixed it errs less than {', '.join(rivals)}"


def _rounded(errors: Errors) -> dict[str, float]:
    return {name: round(value, 4) for name, value in errors._asdict().items()}


def analyse(
    model: Model, windows: Sequence[Labelled], threshold: float, shipped: Model | None = None
) -> dict[str, Any]:
    """The report on a model, for windows that it was not trained on. `shipped` is one more rival."""
    answers, stays = _answers(model, windows), np.concatenate([one.stays[one.queue] for one in windows])
    place = np.concatenate([(np.arange(len(one.queue)) + 0.5) / len(one.queue) for one in windows])
    fixed, decay = answers >= threshold, Decay.fitted(place, stays)
    ours, count = Errors.of(fixed, stays), int(fixed.sum())
    rivals = {
        "first": Errors.of(_top(-place, count), stays),
        "random": Errors.of(np.full(len(stays), ours.share_fixed), stays),
    }
    if shipped is not None:
        rivals["shipped"] = Errors.of(_top(_answers(shipped, windows), count), stays)
    methods = {"learned": ours, **rivals, "first, by the decay": decay.errors_of_first(ours.share_fixed)}
    return {
        "threshold": threshold,
        "candidates": len(stays),
        "accuracy": round(float((fixed == stays).mean()), 4),
        "precision": round(ours.precision, 4),
        "recall": round(1 - ours.false_negative_rate, 4),
        "share_fixed": round(ours.share_fixed, 4),
        "precision_of_fixing_all": round(float(stays.mean()), 4),
        "staying_at_the_front": round(decay.at_front, 4),
        "decay_over_the_window": round(decay.fall, 4),
        "by_method": [{"method": name, **_rounded(errors)} for name, errors in methods.items()],
        "by_threshold": [
            {"threshold": one, **_rounded(Errors.of(answers >= one, stays))} for one in _THRESHOLDS
        ],
        "worth_deploying": _verdict(ours, rivals, stays),
    }
