"""The stages of the rolling horizon, by the names that a policy gives them.

Another package adds one through the entry point group `taktd.selectors`, `taktd.fixers`, `taktd.engines`
or `taktd.retainers`: a callable that takes the `Policy` and returns the stage.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Generic, TypeVar

from ..schemas.errors import InputError, quote
from ..schemas.policy import Policy
from .engines.dispatch import Dispatch
from .engines.engine import Engine, lacking
from .engines.rules import ByRule
from .engines.search.engine import Search
from .fix import baselines
from .fix.fixer import Fixer
from .fix.learned import FIXER, Learned
from .fix.oracle import Oracle
from .models import current, load
from .problem import Problem
from .retain import rules
from .retain.retainer import Retainer
from .select import auto, earliest, greedy, learned, random
from .select.selector import Selector
from .select.subsets import STRATEGIES
from .single import sequencer

Stage = TypeVar("Stage")


@cache
def _plugins(group: str) -> EntryPoints:
    return entry_points(group=group)


@dataclass(frozen=True)
class Registry(Generic[Stage]):
    """The implementations of one stage, and the policy's `key` that chooses among them."""

    key: str
    group: str
    built_in: dict[str, Callable[[Policy], Stage]]

    def require(self, name: str) -> None:
        """Refuse a name that is neither built in nor installed."""
        if name not in self.built_in and name not in _plugins(self.group).names:
            known = ", ".join(sorted({*self.built_in, *_plugins(self.group).names}))
            raise InputError(f"{self.key}: {quote(name)} is not one of {known}")

    def make(self, name: str, policy: Policy) -> Stage:
        """The stage of that name."""
        self.require(name)
        factory: Callable[[Policy], Stage] = self.built_in.get(name) or _plugins(self.group)[name].load()
        return factory(policy)


# Engines are imported on first use: only a process that solves with one should pay for it, or for ortools.
def _auto_engine(_: Policy) -> Engine:
    from .engines.auto import Auto

    return Auto()


def _cpsat(_: Policy) -> Engine:
    from .engines.cpsat.engine import CpSat

    return CpSat()


def _dispatch(policy: Policy) -> Engine:
    return Dispatch() if policy.solve.rule == "best" else ByRule(policy.solve.rule)


def _bottleneck(_: Policy) -> Engine:
    from .engines.bottleneck.engine import Bottleneck

    return Bottleneck()


def _diagram(policy: Policy) -> Engine:
    from .engines.dd.engine import Diagram

    return Diagram(policy.solve.width or Diagram.width, policy.solve.memory, policy.solve.refine)


def _mip(_: Policy) -> Engine:
    from .engines.mip import Mip

    return Mip()


def _programming(policy: Policy, *, neighbourhoods: bool = False) -> Engine:
    from .engines.dp.engine import Programming

    return Programming(policy.solve.width or Programming.width, policy.solve.memory, neighbourhoods)


def _engine(policy: Policy, models: Path | None) -> Engine:
    name = policy.solve.engine
    engine = _neural(policy, models) if name == "neural" else ENGINES.make(name, policy)
    if not policy.solve.refine:
        return engine
    from .engines.refinement import Refined

    return Refined(engine)


def _neural(policy: Policy, models: Path | None = None) -> Engine:
    from .single.neural import Neural

    return Neural(policy.neural, models)


def _learned(policy: Policy, models: Path | None = None) -> Fixer:
    return Learned(policy.fix.threshold, current(FIXER, policy.fix.model, models))


def _learned_selector(policy: Policy, models: Path | None = None) -> Selector:
    model = current(learned.KIND, policy.select.model, models)
    return learned.Learned(model, STRATEGIES[policy.select.strategy])


SELECTORS = Registry[Selector](
    "select.method",
    "taktd.selectors",
    {
        "auto": lambda _: auto.Auto(),
        "earliest": lambda _: earliest.Earliest(),
        "greedy": lambda _: greedy.Greedy(),
        "learned": _learned_selector,
        "random": lambda _: random.Random(),
    },
)
FIXERS = Registry[Fixer](
    "fix.method",
    "taktd.fixers",
    {
        "learned": _learned,
        "none": lambda _: baselines.Nothing(),
        "hint": lambda _: baselines.Nothing(),
        "first": lambda policy: baselines.First(policy.fix.fraction),
        "random": lambda policy: baselines.Random(policy.fix.fraction),
        "oracle": lambda policy: Oracle(policy.solve.budget / 2),
    },
)
ENGINES = Registry[Engine](
    "solve.engine",
    "taktd.engines",
    {
        "auto": _auto_engine,
        "cpsat": _cpsat,
        "dispatch": _dispatch,
        "bottleneck": _bottleneck,
        "dd": _diagram,
        "mip": _mip,
        "dp": _programming,
        "dp-lns": lambda policy: _programming(policy, neighbourhoods=True),
        "neural": _neural,
        "search": lambda _: Search(),
    },
)
RETAINERS = Registry[Retainer](
    "retain.method",
    "taktd.retainers",
    {
        "time": lambda policy: rules.ByTime(policy.retain),
        "count": lambda policy: rules.ByCount(policy.retain),
        "fraction": lambda policy: rules.ByFraction(policy.retain),
        "earliest-completion": lambda policy: rules.ToEarliestCompletion(policy.retain),
    },
)


@dataclass(frozen=True)
class Stages:
    """A policy, and the four stages that it names."""

    policy: Policy
    selector: Selector
    fixer: Fixer
    engine: Engine
    retainer: Retainer

    @classmethod
    def of(cls, policy: Policy, models: Path | None = None) -> "Stages":
        """Make the stages. A policy's `fix.model` is a file in the folder `models`."""
        select, fix = policy.select.method, policy.fix.method
        if (select, policy.solve.engine) == ("auto", "cpsat"):
            select = "learned"  # It measures best in blocking shops, and in others it is `auto`.
        return cls(
            policy,
            _learned_selector(policy, models) if select == "learned" else SELECTORS.make(select, policy),
            _learned(policy, models) if fix == "learned" else FIXERS.make(fix, policy),
            _engine(policy, models),
            RETAINERS.make(policy.retain.method, policy),
        )

    def require_support(self, problem: Problem) -> None:
        """Refuse a problem that the engine cannot plan, naming the feature."""
        if (feature := lacking(self.engine, problem)) is not None:
            raise InputError(f"the engine {quote(self.policy.solve.engine)} does not support {feature}")

    def suited_to(self, problem: Problem) -> tuple["Stages", str | None]:
        """These stages, with `auto` in place of an engine that cannot plan the problem, and what it lacks."""
        feature = lacking(self.engine, problem)
        return (self if feature is None else replace(self, engine=_auto_engine(self.policy))), feature


def check_policy(policy: Policy, models: Path | None = None) -> None:
    """Refuse a policy that names a stage or a model that is not to be had."""
    SELECTORS.require(policy.select.method)
    FIXERS.require(policy.fix.method)
    ENGINES.require(policy.solve.engine)
    RETAINERS.require(policy.retain.method)
    sequencer.require_servable(policy, models)
    if policy.select.model is not None:
        load(learned.KIND, policy.select.model, models)
    if policy.fix.model is not None:
        load(FIXER, policy.fix.model, models)
