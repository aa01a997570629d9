"""Training data for the fixing network: windows from the planning loop itself, labelled by the oracle."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...policies.fix.learned import Learned
from ...policies.fix.oracle import Example, Oracle
from ...policies.stages import Stages
from ...schemas.policy import Patch, Policy, only
from ..factory.floor import Floor
from ..factory.plant import Plant
from ..factory.simulation import simulate
from ..planning.optimising import Result, Task, perform
from ..planning.planner import Planner
from ..shop.shop import Defaults, Shop

_ORACLE_SOLVES, _ORACLE_SECONDS = 2, 0.3
_WINDOWS_PER_SHOP = 20
_LABELLED_SHARE = 0.8
"""Neighbouring windows are much alike, so only some are labelled."""
_OBJECTIVES: tuple[Patch, ...] = (
    {},
    {},
    {},
    only("makespan"),
    only("start_delay"),
    only("flow_time"),
    {"objective": {"stability": 0.05}},
)


def _random_shop(random: np.random.Generator) -> tuple[Plant, Policy]:
    """One of a mix of sizes, loads, objectives, breakdowns and noise."""
    machines = int(random.choice([3, 6, 6, 9, 9, 12]))
    setups = random.random() < 0.25
    plant = Plant(
        machines=machines,
        hours=24,
        load=random.uniform(0.7, 1.0) * (0.8 if setups else 1),
        backlog=int(machines * random.uniform(0.7, 1.4)),
        mean_duration=float(random.choice([150, 600, 1800])),
        longest_route=int(random.choice([3, 5, 7])),
        breakdowns=float(random.choice([0, 0.05, 0.3])),
        noise=float(random.choice([0, 0, 0, 0.2])),
        shifts=random.random() < 0.15,
        setups=setups,
    )
    objective = _OBJECTIVES[random.integers(len(_OBJECTIVES))]
    return plant, Policy().patched({**objective, "solve": {"budget": 0.1}, "fix": {"method": "hint"}})


def _shop_examples(seed: int) -> list[Example]:
    random = np.random.default_rng(seed)
    (plant, policy), oracle = _random_shop(random), Oracle(_ORACLE_SOLVES, _ORACLE_SECONDS)
    plain = Stages.of(policy)

    def solver(task: Task) -> Result:
        if random.random() >= _LABELLED_SHARE:
            return perform(task, plain)
        longer = policy.patched({"solve": {"budget": (_ORACLE_SOLVES + 1) * _ORACLE_SECONDS}})
        return perform(task._replace(policy=longer), replace(plain, fixer=oracle))

    for _ in simulate(Floor(plant, seed), Planner(Shop(plant.shop, Defaults(policy)), "event", solver)):
        if len(oracle.examples) >= _WINDOWS_PER_SHOP:
            break
    return oracle.examples


def collect(shops: int, seed: int) -> Iterator[list[Example]]:
    """The labelled windows of generated shops, shop by shop."""
    for shop_seed in np.random.default_rng(seed).integers(2**31, size=shops).tolist():
        yield _shop_examples(shop_seed)


def scores(fixer: Learned, examples: Sequence[Example], threshold: float) -> dict[str, float]:
    """How well the model foretells the oracle, beside the precision of fixing every candidate."""
    fixed = np.concatenate([fixer.probabilities(one.inputs)[one.candidates] >= threshold for one in examples])
    stays = np.concatenate([one.stays[one.candidates] for one in examples])
    figures = {
        "accuracy": (fixed == stays).mean(),
        "precision": (fixed & stays).sum() / max(1, fixed.sum()),
        "recall": (fixed & stays).sum() / max(1, stays.sum()),
        "share_fixed": fixed.mean(),
        "precision_of_fixing_all": stays.mean(),
    }
    return {name: round(float(value), 4) for name, value in figures.items()}
