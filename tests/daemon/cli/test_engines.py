import json
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.fixture(autouse=True)
def _instance(_apart):
    Path("three.txt").write_text("3 3\n0 3 1 2 2 2\n0 2 2 1 1 4\n1 4 2 3 0 1\n")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--set solve.engine=dp --objective flow_time", "the engine 'dp' does not support sum objectives"),
        ("--set solve.engine=mip --buffers blocking", "the engine 'mip' does not support blocking"),
        ("--set solve.refine=true --objective flow_time", "does not support refinement with sum objectives"),
    ],
)
def test_solve_names_what_the_engine_lacks(taktd, flags, words):
    status, out, err = taktd(f"solve three.txt --format jsp {flags}")
    assert (status, out, words in " ".join(err.split())) == (2, "", True)


@pytest.mark.parametrize("engine", ["dd", "mip", "dp"])
def test_solve_writes_nothing_but_the_proven_plan(taktd, engine):
    plan = json.loads(taktd(f"solve three.txt --format jsp --set solve.engine={engine}").out)
    assert (plan["status"], plan["objective"], plan["lower_bound"]) == ("optimal", 11, 11)
