"""PyJobShop, on the problem that taktd loads from the same file."""

import itertools
import os

from pyjobshop import Model

from taktd.policies.constraints.precedence import open_route_jobs
from taktd.policies.constraints.setups import setup_between
from taktd.policies.problem import NEVER, NONE, Problem, owners


def pyjobshop(problem: Problem, seconds: float, horizon: int = 0) -> float:
    """Its objective with a worker per core, or infinity without a plan. Building the model is not timed.

    It is told of the breaks up to `horizon` only, and may set up during them; both are in its favour.
    """
    model, operations, options, shop = Model(), problem.operations, problem.options, problem.machines
    breaks = (shop.breaks[first:stop].clip(0).tolist() for first, stop in shop.break_rows)
    machines = [model.add_machine([tuple(span) for span in spans if span[0] < horizon]) for spans in breaks]
    terms = zip(problem.jobs.weight.tolist(), problem.jobs.due.tolist(), strict=True)
    jobs = [model.add_job(int(weight), due_date=None if due == NEVER else due) for weight, due in terms]
    one_at_a_time = {job: [model.add_machine()] for job in open_route_jobs(problem)}
    tasks = [
        model.add_task(jobs[job], int(ready), allow_breaks=bool(horizon and pausable))
        for job, ready, pausable in zip(operations.job, operations.ready, operations.pausable, strict=True)
    ]
    owner = owners(options.first)
    for operation, machine, duration in zip(owner, options.machine, options.duration.tolist(), strict=True):
        resources = [machines[machine], *one_at_a_time.get(operations.job[operation], [])]
        model.add_mode(tasks[operation], resources, duration)
    for before, after in zip(problem.predecessors.other, owners(problem.predecessors.first), strict=True):
        model.add_end_before_start(tasks[before], tasks[after], int(operations.lag[after]))
    for machine, table in enumerate(shop.setup_table):
        for before, after in itertools.permutations(owner[(options.machine == machine) & (table != NONE)], 2):
            if setup := setup_between(shop.setups, table, *operations.family[[before, after]]):
                model.add_setup_time(machines[machine], tasks[before], tasks[after], setup)
    weights = problem.weights
    model.set_objective(int(weights.makespan), weight_total_tardiness=int(weights.weighted_tardiness))
    return float(model.solve(time_limit=seconds, display=False, num_workers=os.cpu_count()).objective)
