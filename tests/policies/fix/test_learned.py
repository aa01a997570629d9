import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from taktd.daemon.training.lrho_variants import VARIANTS
from taktd.policies.fix.fixer import fixable
from taktd.policies.fix.inputs import _work_before, inputs_of
from taktd.policies.fix.learned import FIXER, Learned
from taktd.policies.fix.oracle import Oracle
from taktd.policies.models import load
from taktd.policies.problem import shortest_durations
from taktd.policies.subproblems import remembering
from taktd.policies.timing import timed

HERE = Path(__file__).parent


def _window(seed=0):
    planned = VARIANTS["start-delay"].planned(seed, 3, 4, 4)
    return remembering(planned.problem, planned.plan, np.arange(12) % 3 < 2), planned.plan


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("format-1", [0.697, 0.806, 0.81, 0.644, 0.635, 0.695, 0.794, 0.804, 0.66, 0.437, 0.632, 0.387]),
        ("format-2", [0.884, 0.948, 0.989, 0.909, 0.531, 0.66, 0.472, 0.931, 0.949, 0.652, 0.636, 0.482]),
    ],
)
def test_a_model_of_an_earlier_format_answers_as_it_did_when_it_was_released(name, released):
    model = load(FIXER, name, HERE)
    problem, _ = _window()
    order, machine = [3, 4, 9, 0, 5, 6, 1, 10, 2, 11, 7, 8], [4, 3, 4, 2, 1, 3, 1, 3, 2, 2, 4, 2]
    plan = timed(problem, np.array(order), np.array(machine))
    inputs = inputs_of(remembering(problem, plan, np.arange(12) % 3 < 2), plan, model.format)
    assert model.run(inputs._asdict()).tolist() == pytest.approx(released, abs=1e-3)


def test_the_card_is_that_of_the_shipped_model():
    card = json.loads(FIXER.shipped.with_suffix(".json").read_text())
    assert card["sha256"] == hashlib.sha256(FIXER.shipped.read_bytes()).hexdigest()
    assert card["v"] == FIXER.formats[-1]


def test_only_the_idleness_of_an_unused_rival_depends_on_when_the_window_begins():
    problem, plan = _window()
    old = problem.operations
    times = {name: getattr(old, name) + 900 for name in ("ready", "release", "due", "last_start")}
    later = problem._replace(operations=old._replace(**times))
    later = later._replace(machines=later.machines._replace(free=later.machines.free + 900))
    early, late = inputs_of(problem, plan), inputs_of(later, timed(later, plan.order, plan.machine))
    assert set(np.nonzero(early.operations != late.operations)[1]) == {10, 11}


@pytest.mark.parametrize("seed", range(3))
def test_differences_of_work_before_are_the_time_worked(seed):
    _, plan = _window(seed)
    machine, time = np.random.default_rng(seed).integers([[6], [plan.end.max() + 5]], size=(2, 200))
    duration = plan.end - plan.start
    worked = (np.clip(time[:, None] - plan.start, 0, duration) * (plan.machine == machine[:, None])).sum(1)
    before = _work_before(plan, duration, machine, time) - _work_before(plan, duration, machine, 0 * time)
    assert before.tolist() == worked.tolist()


@pytest.mark.parametrize("name", ["oracle", "learned"])
def test_work_that_is_piled_on_one_machine_is_mostly_left_free_to_move(name):
    fixer = Oracle() if name == "oracle" else Learned(0.5, load(FIXER, None, None))
    planned, random, shares = VARIANTS["start-delay"].planned(1, 3, 10, 10), np.random.default_rng(0), []
    options = planned.problem.options
    fastest = options.duration.reshape(30, 10) == shortest_durations(planned.problem)[:, None]
    for machine in (1 + fastest.argmax(1), np.ones(30, np.int64)):
        plan = timed(planned.problem, planned.plan.order, machine)
        problem = remembering(planned.problem, plan, np.ones(30, np.bool_))
        shares.append(fixer.fix(problem, plan, fixable(problem, plan), random).mean())
    assert shares[1] < 0.25 < shares[0]
