import hashlib
import json
from statistics import fmean

import numpy as np
import pytest

from support.instances import instance_of, job, layout, on, planned_of, policy_of, solved
from support.lines import one_machine
from support.shops import Bench, at
from taktd.daemon.check.plan import check_plan
from taktd.policies.engines.single_machine import neural, sequencer
from taktd.policies.engines.single_machine.benchmark_cases import CASES, drawn
from taktd.policies.engines.single_machine.jobs import blank_job_table, order_by, order_in, total
from taktd.policies.engines.single_machine.sequencer import MOST_JOBS, SEQUENCER, WINDOWS, inputs_of
from taktd.policies.learning.sequencer.examples import label
from taktd.policies.models import load
from taktd.policies.objectives import cost
from taktd.policies.runtime.budget import Budget
from taktd.policies.stages import Stages, check_policy
from taktd.policies.validation import validate
from taktd.schemas.errors import InputError

AMPLE = Budget(float("inf"))


def neural_policy(*assignments):
    return policy_of("solve.engine=neural", *assignments, weighted_tardiness=1, weighted_completion=1)


def test_the_card_is_that_of_the_shipped_model():
    card = json.loads(SEQUENCER.shipped.with_suffix(".json").read_text())
    assert card["sha256"] == hashlib.sha256(SEQUENCER.shipped.read_bytes()).hexdigest()


def test_the_shipped_network_beats_an_untrained_one_on_unseen_lines():
    torch = pytest.importorskip("torch")
    from taktd.policies.learning.sequencer.network import SequencerNetwork

    torch.manual_seed(0)
    random, untrained, ours, theirs = np.random.default_rng(2**40), SequencerNetwork(), [], []
    for line in (drawn(case, 100, random) for case in CASES):
        inputs, best = inputs_of(line), total(line, label(line, random))
        guess = untrained(*map(torch.from_numpy, inputs.values())).detach().numpy()
        ours.append(total(line, neural.mean_order(line, load(SEQUENCER, None, None).run(inputs))) / best)
        theirs.append(total(line, neural.mean_order(line, guess)) / best)
    assert (np.array(ours) < theirs).all()
    assert fmean(ours) < 1.08


def test_greedy_takes_the_steeper_job_first_and_sampling_finds_the_less_likely_order():
    line, odds = blank_job_table(3), np.zeros((3, WINDOWS))
    line["duration"], line["slope"] = 1, (1, 2, 3)
    odds[:2, 5], odds[2, [0, 9]] = 1, (0.3, 0.7)
    assert neural.greedy_order(line, odds).tolist() == [1, 0, 2]
    assert neural.sampled_order(line, odds, 30, AMPLE).tolist() == [2, 1, 0]


@pytest.mark.parametrize(("slope", "expected"), [(1, [1, 0]), (100, [0, 1])])
def test_the_machine_waits_for_a_job_only_where_that_pays(slope, expected):
    line = blank_job_table(2)
    line["duration"], line["ready"], line["slope"] = 10, (3, 0), (slope, 1)
    assert order_by(line, np.array([0.0, 1.0])).tolist() == expected


@pytest.mark.parametrize("size", [1, 2, 30])
def test_solve_plans_with_it(size):
    instance = instance_of(*one_machine(size, 1))
    plan, _ = solved(instance, neural_policy("neural.samples=20"), 0.3)
    assert not check_plan(instance, plan).violations
    assert plan.lower_bound <= plan.objective


def test_jobs_beyond_its_reach_keep_their_order():
    planned = planned_of(*one_machine(MOST_JOBS + 200, 0), weighted_tardiness=1)
    found = Stages.of(neural_policy("neural.samples=0")).engine.solve(planned.problem, planned.plan, AMPLE)
    validate(planned.problem, found.plan)
    before, after = (order_in(planned.problem, plan)[MOST_JOBS:] for plan in (planned.plan, found.plan))
    assert (len(before) > 0, before.tolist()) == (True, after.tolist())
    assert cost(planned.problem, found.plan) < cost(planned.problem, planned.plan)


def test_it_plans_a_live_shop():
    bench = Bench("solve.engine=neural", "neural.samples=5", "retain.freeze=0")
    for number in range(12):
        bench.job(str(number), 40 * number, {"A": 100 + 7 * number}, due=at(900), weight=1 + number % 3)
    assert len(bench.finish()) == 12
    assert bench.violations() == []


def test_other_shops_are_refused_by_name():
    with pytest.raises(InputError, match="'neural' does not support several machines"):
        solved(instance_of(layout(), job("J", on({"A": 1, "B": 1}))), neural_policy(), 0.1)


def test_a_missing_extra_or_a_broken_model_is_named(monkeypatch, tmp_path):
    (tmp_path / "ours.onnx").write_bytes(b"\x80\x04N.")
    with pytest.raises(InputError, match=r"neural\.model: ours\.onnx is not an ONNX model"):
        check_policy(neural_policy("neural.model=ours"), tmp_path)
    monkeypatch.setattr(sequencer, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"neural\.tune needs torch.*\[learn\]"):
        check_policy(neural_policy("neural.tune=true"))
