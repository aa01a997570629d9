"""An engine's own plan for a public instance. `taktd solve` would hide one that dispatching beats."""

import argparse
import csv
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from taktd.daemon.planning.planned_problem import PlannedProblem
from taktd.policies.engines.engine import Engine
from taktd.policies.objectives import cost
from taktd.policies.problem import Plan, Problem
from taktd.policies.stages import Stages
from taktd.policies.warmup import prepare
from taktd.schemas.policy import Policy, read_patch

from .solving import plan_file, planned_of, verified


@dataclass
class Case:
    """An instance in a folder as `benchmarks.instances` describes it, with the makespan as its objective."""

    folder: Path
    form: str
    name: str
    judge: Path | None

    @property
    def path(self) -> Path:
        """Its file."""
        return self.folder / self.form / f"{self.name}.txt"

    @cached_property
    def planned(self) -> PlannedProblem:
        """Its problem, with a first plan."""
        return planned_of(self.path, self.form, "makespan")

    @cached_property
    def best_known(self) -> float | None:
        """Its best known makespan, where the folder has one."""
        with (self.folder / "best_known.csv").open() as file:
            known = {row["file"]: float(row["best_makespan"]) for row in csv.DictReader(file)}
        return known.get(f"{self.form}/{self.path.name}")

    def overage(self, makespan: float) -> float:
        """How far that is above the best known, in percent."""
        if self.best_known is None:
            raise SystemExit(f"best_known.csv does not have {self.name}")
        return 100 * (makespan / self.best_known - 1)

    def makespan(self, plan: Plan) -> float:
        """The plan's makespan, once the checker and the judge have passed it."""
        written = plan_file(replace(self.repair, plan=plan), cost(self.planned.problem, plan))
        return verified(self.path, self.form, "makespan", written, self.judge, "unlimited")


def engine_of(problem: Problem, settings: str) -> Engine:
    """The engine of the `solve` settings, which are apart by spaces, with its kernels loaded."""
    stages = Stages.of(Policy().patched(read_patch(None, (f"solve.{one}" for one in settings.split()))))
    prepare(problem, stages)
    return stages.engine


def parser_of(description: str | None) -> argparse.ArgumentParser:
    """A parser that takes the folder of instances and a judge."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--judge", type=Path, help="a script, run as JUDGE plan INSTANCE PLAN --format FORMAT"
    )
    return parser
