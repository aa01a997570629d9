# ruff: noqa: E402
import numpy as np
import pytest

torch = pytest.importorskip("torch")

from support.instances import job, layout, on, planned_of
from support.lines import one_machine
from taktd.policies.engines.single_machine.benchmark_cases import CASES, drawn
from taktd.policies.engines.single_machine.jobs import total
from taktd.policies.engines.single_machine.neural import mean_order
from taktd.policies.engines.single_machine.sequencer import SEQUENCER, inputs_of
from taktd.policies.learning.sequencer.examples import label
from taktd.policies.learning.sequencer.fine_tuning import Surrogate, network_of, tuned
from taktd.policies.learning.sequencer.training import TrainableSequencer
from taktd.policies.models import load
from taktd.policies.runtime.budget import Budget

UNSEEN = 2**41


def test_a_sharp_surrogate_is_the_cost_and_its_gradient_favours_the_steeper_job():
    random = np.random.default_rng(UNSEEN)
    line, keys = drawn(CASES[3], 80, random), random.permutation(80).astype(np.float32)
    value = Surrogate(line).backward(torch.tensor(keys, requires_grad=True), 50.0)
    assert value == pytest.approx(total(line, np.argsort(keys)))
    pair, level = line[:2].copy(), torch.zeros(2, requires_grad=True)
    pair["duration"], pair["late_price"], pair["slope"] = 10, 0, (5, 1)
    Surrogate(pair).backward(level, 1.0)
    assert level.grad[0] > 0 > level.grad[1]


@pytest.mark.parametrize("number", [2, 10])
def test_fine_tuning_closes_much_of_the_gap_and_leaves_the_model_alone(number):
    random, model = np.random.default_rng(UNSEEN), load(SEQUENCER, None, None)
    line = drawn(CASES[number], 100, random)
    odds, best = model.run(inputs_of(line)), total(line, label(line, random))
    before, after = total(line, mean_order(line, odds)), total(line, tuned(model, line, Budget.of(600)))
    assert after - best < 0.7 * (before - best)
    again = network_of(model)(*map(torch.from_numpy, inputs_of(line).values()))
    assert np.allclose(again.numpy(), odds, atol=1e-4)


def test_the_loss_falls_on_the_examples_of_a_shop_and_other_shops_give_none():
    subject, random = TrainableSequencer(), np.random.default_rng(0)
    other = planned_of(layout(), job("J", on({"A": 1}), on({"B": 1})), flow_time=1)
    assert subject.labelled(other.problem, other.plan, random) == []
    planned = planned_of(*one_machine(20, 1), weighted_tardiness=1)
    examples, network, losses = subject.labelled(planned.problem, planned.plan, random), subject.network(), []
    for _ in range(30):
        losses.append(subject.loss(network, examples))
        network.zero_grad()
        losses[-1].backward()
        for weights in network.parameters():
            weights.data -= 0.1 * weights.grad
    assert losses[-1] < 0.8 * losses[0]
