"""Run each as `python -m benchmarks.NAME` from the repository's root. They share the tests' `support`."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
