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
from .engines.dispatch import ByRule, Dispatch
from .engines.engine import Engine, lacking
from .engines.reference.bottleneck import Bottleneck
from .engines.reference.decision_diagram import DecisionDiagram
from .engines.reference.dp.engine import DynamicProgramme
from .engines.reference.refinement import Refined
from .engines.search import Search
from .engines.single_machine import sequencer
from .engines.single_machine.neural import Neural
from .fix import rules as fixers
from .fix.fixer import Fixer
from .fix.learned import FIXER, Learned
from .fix.oracle import Oracle
from .models import current, load
from .problem import Problem
from .retain import rules as retainers
from .retain.retainer import Retainer
from .select import learned
from .select import rules as selectors
from .select.job_sets import STRATEGIES
from .select.selector import Selector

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


# Only a process that solves with one of the next three should pay for importing ortools.
def _auto_engine(_: Policy) -> Engine:
    from .engines.auto import Auto

    return Auto()


def _cpsat(_: Policy) -> Engine:
    from .engines.cpsat.engine import CpSat

    return CpSat()


def _mip(_: Policy) -> Engine:
    from .engines.reference.mip import Mip

    return Mip()


def _dispatch(policy: Policy) -> Engine:
    return Dispatch() if policy.solve.rule == "best" else ByRule(policy.solve.rule)


def _diagram(policy: Policy) -> Engine:
    return DecisionDiagram(
        policy.solve.width or DecisionDiagram.width, policy.solve.memory, policy.solve.refine
    )


def _programming(policy: Policy, *, neighbourhoods: bool = False) -> Engine:
    return DynamicProgramme(policy.solve.width or DynamicProgramme.width, policy.solve.memory, neighbourhoods)


def _engine(policy: Policy, models: Path | None) -> Engine:
    name = policy.solve.engine
    engine = _neural(policy, models) if name == "neural" else ENGINES.make(name, policy)
    return Refined(engine) if policy.solve.refine else engine


def _neural(policy: Policy, models: Path | None = None) -> Engine:
    sequencer.require_tuning(policy.neural)
    model = current(sequencer.SEQUENCER, policy.neural.model, models)
    if not policy.neural.tune:
        return Neural(policy.neural, model)
    from .learning.sequencer.fine_tuning import tuned

    return Neural(policy.neural, model, tuned)


def _learned(policy: Policy, models: Path | None = None) -> Fixer:
    model = current(FIXER, policy.fix.model, models)
    return Learned(policy.fix.threshold, model, looks_ahead=policy.solve.engine not in ("auto", "search"))


def _learned_selector(policy: Policy, models: Path | None = None) -> Selector:
    model = current(learned.SELECTOR, policy.select.model, models)
    return learned.Learned(model, STRATEGIES[policy.select.strategy])


SELECTORS = Registry[Selector](
    "select.method",
    "taktd.selectors",
    {
        "auto": lambda _: selectors.Auto(),
        "earliest": lambda _: selectors.Earliest(),
        "greedy": lambda _: selectors.Greedy(),
        "learned": _learned_selector,
        "random": lambda _: selectors.Random(),
    },
)
FIXERS = Registry[Fixer](
    "fix.method",
    "taktd.fixers",
    {
        "learned": _learned,
        "none": lambda _: fixers.Nothing(),
        "hint": lambda _: fixers.Nothing(),
        "first": lambda policy: fixers.First(policy.fix.fraction),
        "random": lambda policy: fixers.Random(policy.fix.fraction),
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
        "bottleneck": lambda _: Bottleneck(),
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
        "time": lambda policy: retainers.ByTime(policy.retain),
        "count": lambda policy: retainers.ByCount(policy.retain),
        "fraction": lambda policy: retainers.ByFraction(policy.retain),
        "earliest-completion": lambda policy: retainers.ToEarliestCompletion(policy.retain),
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
        """These stages, with `auto` in place of an engine that cannot plan the problem, and what it lacks.

        Where `auto` cannot either, the problem is refused.
        """
        if (feature := lacking(self.engine, problem)) is None:
            return self, None
        stages = replace(self, engine=_auto_engine(self.policy))
        stages.require_support(problem)
        return stages, feature


def check_policy(policy: Policy, models: Path | None = None, in_force: Policy | None = None) -> None:
    """Refuse a policy that names a stage or a model that is not to be had.

    A model that it uses just as the policy `in_force` does is no reason to refuse it.
    """
    SELECTORS.require(policy.select.method)
    FIXERS.require(policy.fix.method)
    ENGINES.require(policy.solve.engine)
    RETAINERS.require(policy.retain.method)
    old = in_force or Policy()
    if (policy.neural, policy.solve.engine == "neural") != (old.neural, old.solve.engine == "neural"):
        sequencer.require_servable(policy, models)
    if policy.select.model not in (None, old.select.model):
        load(learned.SELECTOR, policy.select.model, models)
    if policy.fix.model not in (None, old.fix.model):
        load(FIXER, policy.fix.model, models)
