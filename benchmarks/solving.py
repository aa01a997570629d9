"""`taktd solve` as a user runs it, with its plan verified."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from taktd.daemon.check.plan import check_plan
from taktd.daemon.offline.solve import load_instance
from taktd.daemon.planning.planned_problem import PlannedProblem
from taktd.daemon.shop.shop import Defaults
from taktd.schemas.instances.reading import read_instance
from taktd.schemas.plans import PlanFile, PlannedOperation
from taktd.schemas.policy import AS_STATED, Policy, only
from taktd.schemas.values import SECOND


def written(path: Path, events: list[dict]) -> Path:
    """The path, once it is a file of these events."""
    path.write_text("\n".join(map(json.dumps, events)))
    return path


def planned_of(path: Path, form: str, term: str, buffers: str = "unlimited") -> PlannedProblem:
    """The file's problem, with `term` as its objective."""
    policy = Policy().patched(only(term) | AS_STATED)
    return load_instance(read_instance(path, form).with_buffers(buffers), Defaults(policy))[0]


def plan_file(planned: PlannedProblem, objective: float) -> PlanFile:
    """The plan as `taktd solve` would write it, for a shop with buffers and without setups."""
    operations = [
        PlannedOperation(
            job=one.job,
            operation=one.id,
            machine=slot.machine,
            start=slot.start // SECOND,
            end=slot.end // SECOND,
        )
        for one, slot in planned.slots(planned.reachable())
    ]
    return PlanFile(objective=round(objective), status="feasible", lower_bound=0, operations=operations)


def solved(
    path: Path,
    form: str,
    term: str,
    seconds: float,
    judge: Path | None = None,
    assignments: str = "",
    *,
    buffers: str = "unlimited",
    core: int | None = None,
) -> float:
    """The objective as the checker computes it. A `judge` is a second checker, from outside the project."""
    plan = solved_plan(path, form, term, seconds, assignments, buffers=buffers, core=core)
    return verified(path, form, term, plan, judge, buffers)


def solved_plan(
    path: Path,
    form: str,
    term: str,
    seconds: float,
    assignments: str = "",
    *,
    buffers: str = "unlimited",
    core: int | None = None,
) -> PlanFile:
    """The policy's `assignments` are apart by spaces. With a `core`, the command has only that one."""
    with tempfile.TemporaryDirectory() as folder:
        plan, shop = Path(folder, "plan.json"), ["--format", form, "--buffers", buffers]
        flags = [*shop, "--objective", term, "--time-limit", str(seconds), "-o", plan]
        flags += [word for assignment in assignments.split() for word in ("--set", assignment)]
        confined = [] if core is None else ["taskset", "--cpu-list", str(core)]
        command = [*confined, Path(sys.executable).with_name("taktd"), "solve", path, *flags]
        subprocess.run(command, check=True, capture_output=True)
        return PlanFile.model_validate(json.loads(plan.read_text()))


def verified(path: Path, form: str, term: str, plan: PlanFile, judge: Path | None, buffers: str) -> float:
    """The plan's objective, once the checker and the `judge` have passed it."""
    if judge is not None:
        with tempfile.NamedTemporaryFile() as file:
            Path(file.name).write_bytes(plan.encode())
            command = [sys.executable, judge, "plan", path, file.name, "--format", form, "--buffers", buffers]
            subprocess.run(command, check=True, capture_output=True)
    verdict = check_plan(read_instance(path, form).with_buffers(buffers), plan)
    if verdict.violations or verdict.terms[term] != plan.objective:
        raise SystemExit(f"{path}: objective {plan.objective}, but the checker finds {verdict}")
    return verdict.terms[term]
