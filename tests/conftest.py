import os
import shutil

import pytest

from support.broker import Broker, Certificates, LocalBroker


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
