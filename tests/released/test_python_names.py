from importlib import import_module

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
FIELDS = {
    Problem: "operations options predecessors successors jobs machines weights blocking crowding",
    Plan: "order machine setup setup_start start end",
}


@pytest.mark.parametrize("module", NAMES)
def test_a_released_name_is_at_its_path(module):
    assert set(NAMES[module].split()) <= vars(import_module(f"taktd.policies.{module}")).keys()


@pytest.mark.parametrize("kind", FIELDS)
def test_later_fields_come_last_and_have_defaults(kind):
    released = tuple(FIELDS[kind].split())
    assert kind._fields[: len(released)] == released
    assert set(kind._fields[len(released) :]) <= kind._field_defaults.keys()
