import sys
from pathlib import Path

import pytest

from support.daemons import Daemon
from support.drill import FLAGS
from support.fleet import Fleet


@pytest.fixture
def embedded(kernels, tmp_path):
    """A daemon on the embedded log, not yet started."""
    daemon = Daemon(tmp_path, *FLAGS)
    yield daemon
    daemon.kill()


@pytest.fixture
def fleet(kernels, broker, app, tmp_path):
    with Fleet(tmp_path, broker.address, app, *FLAGS, session=2) as made:
        yield made


@pytest.fixture
def sabotaged():
    """Gives the program that is taktd with one of the faults in sabotage.py."""
    return lambda *fault: (sys.executable, "-P", str(Path(__file__).with_name("sabotage.py")), *fault)
