"""Cases with answers worked out by hand, in minutes, for every engine."""

import pytest

from support.instances import down, instance_of, job, layout, on, pin, planned_of, policy_of, solved
from support.shops import MINUTE
from taktd.daemon.check.plan import check_plan
from taktd.daemon.offline.solve import load_instance, solve_instance
from taktd.daemon.shop.shop import Defaults
from taktd.policies.engines.engine import Solution
from taktd.policies.features import features
from taktd.policies.stages import Stages
from taktd.schemas.errors import InputError

LUNCH = [("06:00", "06:10"), ("06:15", "14:00")]
PAINT = [{"from": "black", "to": "white", "duration": 9}, {"from": "white", "to": "black", "duration": 2}]
BLACK, WHITE = on({"A": 4}, family="black"), on({"A": 4}, family="white")

FORCED = {
    "a revisit waits its turn: 2 + 3 + 4": (
        9,
        [layout(), job("J", on({"A": 2}), on({"B": 3}), on({"A": 4}))],
    ),
    "the faster machine is taken": (3, [layout(), job("J", on({"A": 5, "B": 3}))]),
    "a group shares its work": (
        6,
        [layout(), *(job(name, {"group": "all", "duration": 6}) for name in "JK")],
    ),
    "work pauses over a break: 12 + 5": (17, [layout(hours=LUNCH), job("J", on({"A": 12}))]),
    "work may end as a break begins": (10, [layout(hours=LUNCH), job("J", on({"A": 10}, pausable=False))]),
    "unpausable work waits: 15 + 11": (26, [layout(hours=LUNCH), job("J", on({"A": 11}, pausable=False))]),
    "work never spans maintenance: 8 + 6": (14, [layout(), down("A", 5, 8), job("J", on({"A": 6}))]),
    "a lag lies between: 2 + 7 + 3": (12, [layout(), job("J", on({"A": 2}), on({"B": 3}, min_lag=7))]),
    "an operation has its own release": (23, [layout(), job("J", on({"A": 2}), on({"B": 3}, release=20))]),
    "durations round up: 2 + 1": (3, [layout(), job("J", on({"A": 1.2}), on({"A": 0.1}))]),
    "zero duration needs no machine time": (
        9,
        [layout(), job("J", on({"A": 9})), job("K", on({"B": 4}), on({"A": 0}), on({"B": 4}))],
    ),
    "an assembly waits for its longer part: 5 + 2": (
        7,
        [layout(), job("J", on({"A": 3}), on({"B": 5}, after=[]), on({"C": 2}, after=[0, 1]), parallel=True)],
    ),
    "an open job does one thing at a time: 3 + 5": (
        8,
        [layout(), job("J", on({"A": 3}), on({"B": 5}, after=[]))],
    ),
    "a setup pauses too: 4 + 9 + 5 + 4": (22, [layout(hours=LUNCH, setups=PAINT), job("J", BLACK, WHITE)]),
    "a setup runs while the part is elsewhere: 4 + 10 + 4": (
        18,
        [layout(setups=PAINT), job("J", BLACK, on({"B": 10}), WHITE)],
    ),
    "a machine with no work needs no setup": (3, [layout(setups=[{"duration": 50}]), job("J", on({"B": 3}))]),
    "a pin holds the slower machine": (5, [layout(), job("J", on({"A": 5, "B": 3})), pin("J", 0, "A")]),
    "other work yields to a pinned start: 3 + 2 + 6": (
        11,
        [layout(), job("J", on({"A": 6})), job("K", on({"A": 2})), pin("K", 0, "A", start=3)],
    ),
}

CHOSEN = {
    "white before black: 4 + 2 + 4": (
        "makespan",
        10,
        [layout(setups=PAINT), job("J", BLACK), job("K", WHITE)],
    ),
    "one changeover for four jobs": (
        "setup_time",
        2,
        [layout(setups=PAINT), job("J", BLACK), job("K", WHITE), job("L", BLACK), job("M", WHITE)],
    ),
    "the short first step leads: 1 + 5 + 1": (
        "makespan",
        7,
        [layout(), job("J", on({"A": 5}), on({"B": 1})), job("K", on({"A": 1}), on({"B": 5}))],
    ),
    "4 and 6 fill the time to the break: 15 + 7": (
        "makespan",
        22,
        [layout(hours=LUNCH), *(job(f"J{span}", on({"A": span}, pausable=False)) for span in (7, 4, 6))],
    ),
    "the machine idles for the heavy job: 1 + 2 + 10 - 10": (
        "weighted_tardiness",
        3,
        [layout(), job("J", on({"A": 10}), due=10), job("K", on({"A": 2}), release=1, due=3, weight=5)],
    ),
    "weight over duration decides: 4 * 4 + 6": (
        "weighted_completion",
        22,
        [layout(), job("J", on({"A": 2})), job("K", on({"A": 4}), weight=4)],
    ),
    "shortest first: 2 + 7": ("flow_time", 9, [layout(), job("J", on({"A": 5})), job("K", on({"A": 2}))]),
    "the long one waits 2": ("start_delay", 2, [layout(), job("J", on({"A": 5})), job("K", on({"A": 2}))]),
    "an operation's own due date counts: 5 - 4": (
        "end_delay",
        1,
        [layout(), job("J", on({"A": 2})), job("K", on({"A": 5}, due=4))],
    ),
}

PROVERS = ["cpsat", "mip", "dp"]
_GRAPH = {"alternatives", "calendars", "downtime", "pins", "setups", "sum objectives"}
LACKS = {
    "dispatch solve.rule=mor": set(),
    "dispatch solve.refine=true": {"pins", "sum objectives"},
    "dd": {"pins", "sum objectives"},
    "mip": {"calendars", "downtime", "pins", "setups"},
    "bottleneck": _GRAPH,
    "dp": _GRAPH,
    "dp-lns": _GRAPH,
}


class RepairOnly:
    def capacity(self, problem, seconds):
        return problem.size

    def solve(self, problem, start, budget):
        return Solution(start, "repair", 0)


def _measured(engine, term, events):
    instance = instance_of(*events)
    if engine == "repair":
        policy = policy_of(**{term: 1})
        stages = Stages(**vars(Stages.of(policy)) | {"engine": RepairOnly()})
        plan = solve_instance(load_instance(instance, Defaults(policy))[0], stages, 0)
    else:
        policy = policy_of(*f"solve.engine={engine}".split(), **{term: 1})
        plan = solved(instance, policy, 60 if engine in PROVERS else 0.2)[0]
    verdict = check_plan(instance, plan)
    assert verdict.violations == []
    assert plan.objective == verdict.terms[term]
    return plan.objective / MINUTE


@pytest.mark.parametrize("engine", ["repair", "dispatch", "search", "cpsat"])
@pytest.mark.parametrize("case", FORCED)
def test_the_rules_force_the_makespan(engine, case):
    makespan, events = FORCED[case]
    assert _measured(engine, "makespan", events) == makespan


@pytest.mark.parametrize("engine", ["search", "cpsat", "auto"])
@pytest.mark.parametrize("case", CHOSEN)
def test_an_optimiser_finds_the_best_order(engine, case):
    term, best, events = CHOSEN[case]
    assert _measured(engine, term, events) == best


@pytest.mark.parametrize("engine", ["repair", "dispatch"])
@pytest.mark.parametrize("case", CHOSEN)
def test_a_quick_plan_is_feasible(engine, case):
    term, best, events = CHOSEN[case]
    assert _measured(engine, term, events) >= best


@pytest.mark.parametrize("engine", LACKS)
@pytest.mark.parametrize("case", [*FORCED, *CHOSEN])
def test_a_specialised_engine_plans_a_case_or_names_what_it_lacks(engine, case):
    term, best, events = CHOSEN.get(case) or ("makespan", *FORCED[case])
    problem = planned_of(*events, **{term: 1}).problem
    used = features(problem)
    if lacked := used & LACKS[engine]:
        with pytest.raises(InputError, match=f"does not support .*{min(lacked)}$"):
            _measured(engine, term, events)
    elif case in FORCED or not engine.startswith("dispatch"):
        assert _measured(engine, term, events) == best
    else:
        assert _measured(engine, term, events) >= best
