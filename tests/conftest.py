import os
import shutil
import uuid

import pytest

from support.broker import Broker, Certificates, LocalBroker
from support.daemons import warm_kernels


def _is_parallel(config):
    return bool(config.getoption("numprocesses", None)) or hasattr(config, "workerinput")


def pytest_configure(config):
    """Each process of a parallel run would compile the same kernels, so that is done before they start."""
    if _is_parallel(config) and not hasattr(config, "workerinput"):
        warm_kernels()


@pytest.fixture(scope="session")
def local_broker(tmp_path_factory):
    """The run's own broker, with secure listeners where openssl is installed. Leave it running."""
    folder = tmp_path_factory.mktemp("kafka")
    with LocalBroker(folder, Certificates.create(folder) if shutil.which("openssl") else None) as broker:
        yield broker


@pytest.fixture(scope="session")
def broker(request):
    """The broker that TAKTD_TEST_BROKER names, else the run's own. Keep tests apart by their app names."""
    address = os.environ.get("TAKTD_TEST_BROKER")
    return Broker(address) if address else request.getfixturevalue("local_broker")


@pytest.fixture
def app():
    """A name for topics that no other test uses."""
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture(scope="session")
def kernels(pytestconfig):
    """The compiled code is in its cache, so that a daemon or a command starts in seconds."""
    if not _is_parallel(pytestconfig):
        warm_kernels()
