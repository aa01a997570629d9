import uuid

import pytest

from support.daemons import Daemon


@pytest.fixture(scope="session")
def daemon(kernels, tmp_path_factory):
    """On the wall clock and the embedded log. Keep tests apart by their shops."""
    variables = {"TAKTD_LIMITS__WAITING_EVENTS": "6000"}
    with Daemon(tmp_path_factory.mktemp("web"), "--set", "solve.budget=0.02", variables=variables) as running:
        yield running


@pytest.fixture
def shop():
    return uuid.uuid4().hex[:8]


@pytest.fixture
def job(shop):
    """Makes the arrival of a job of one operation."""

    def make(name, duration=20, **fields):
        operations = [{"machines": {"M1": duration}}]
        return {"type": "job.arrived", "shop": shop, "job": name, "operations": operations, **fields}

    return make
