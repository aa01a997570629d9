import pickle
from importlib import import_module

import numpy as np
import pytest

from taktd.policies.problem import Plan, Problem

NAMES = {
    "problem": "Problem Plan Operations Options Graph Jobs Machines Weights Blocking Crowding NONE NEVER",
    "timing": "timed",
    "engines.engine": "Engine Budget Solution",
    "select.selector": "Selector",
    "fix.fixer": "Fixer",
    "retain.retainer": "Retainer",
    "warming": "warm_solving",
}
FIELDS = "operations options predecessors successors jobs machines weights blocking crowding"


@pytest.mark.parametrize("module", NAMES)
def test_a_released_name_is_at_its_path(module):
    assert set(NAMES[module].split()) <= vars(import_module(f"taktd.policies.{module}")).keys()


def test_later_fields_come_last_and_have_defaults():
    released = tuple(FIELDS.split())
    assert Problem._fields[: len(released)] == released
    assert set(Problem._fields[len(released) :]) <= Problem._field_defaults.keys()
    assert Plan._fields == ("order", "machine", "setup", "setup_start", "start", "end")


def test_a_plan_with_resources_unpacks_into_six_and_keeps_them():
    columns, chosen = np.arange(12).reshape(6, 2), np.array([[3], [1]])
    plan = Plan(*columns)._replace(resource=chosen)
    for copy in (plan, plan._replace(order=columns[0]), pickle.loads(pickle.dumps(plan))):
        assert np.array_equal(np.stack(copy), columns)
        assert np.array_equal(copy.resource, chosen)
    assert not Plan(*columns).resource.size
