import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.broker import require


@pytest.fixture(scope="session")
def root():
    """The repository."""
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def program():
    """Finds a program beside this Python or on the PATH; without it the test is skipped."""

    def find(name):
        found = shutil.which(
            name, path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
        )
        require([] if found else [name], "checking the deployment files")
        return found

    return find


@pytest.fixture(scope="session")
def passes(root, program):
    """Runs a program in deploy/, demands success, and returns all that it printed."""

    def run(name, *arguments, stdin=None):
        command = [program(name), *arguments]
        result = subprocess.run(command, cwd=root / "deploy", input=stdin, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout + result.stderr

    return run
