"""`taktd solve` as a user runs it, with its plan verified."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from taktd.daemon import static
from taktd.daemon.check.plan import check_plan
from taktd.daemon.planning.draft import Board
from taktd.daemon.shop.shop import Defaults
from taktd.schemas.instances.reading import read_instance
from taktd.schemas.plans import PlanFile
from taktd.schemas.policy import Policy, only


def board_of(path: Path, form: str, term: str) -> Board:
    """The file's problem, with `term` as its objective."""
    policy = Policy().patched(only(term) | {"solve": {"headroom": 0}})
    return static.load(read_instance(path, form), Defaults(policy))[0]


def solved(path: Path, form: str, term: str, seconds: float, judge: Path | None = None) -> float:
    """The objective as the checker computes it. A `judge` is a second checker, from outside the project."""
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.json")
        flags = ["--format", form, "--objective", term, "--time-limit", str(seconds), "-o", plan]
        subprocess.run(
            [Path(sys.executable).with_name("taktd"), "solve", path, *flags], check=True, capture_output=True
        )
        if judge is not None:
            subprocess.run(
                [sys.executable, judge, "plan", path, plan, "--format", form], check=True, capture_output=True
            )
        written = PlanFile.model_validate(json.loads(plan.read_text()))
    verdict = check_plan(read_instance(path, form), written)
    if verdict.violations or verdict.terms[term] != written.objective:
        raise SystemExit(f"{path}: objective {written.objective}, but the checker finds {verdict}")
    return verdict.terms[term]
