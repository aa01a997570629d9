"""PyJobShop, on the problem that taktd loads from the same file."""

import itertools
import os

from pyjobshop import Model, Renewable

from taktd.policies.constraints.occupancy import in_sequence
from taktd.policies.constraints.precedence import open_route_jobs
from taktd.policies.constraints.resources import most_free
from taktd.policies.constraints.setups import setup_between
from taktd.policies.problem import NEVER, NONE, Problem, owners


def _needs(model: Model, problem: Problem) -> list[list[tuple[Renewable, int]]]:
    """By operation, its resources and amounts."""
    if problem.side is None:
        return [[]] * problem.size
    rules = problem.side.resources
    pools = [model.add_renewable(capacity) for capacity in most_free(rules).tolist()]
    return [
        [(pools[pool], amount) for pool, amount, _ in own if pool != NONE] for own in rules.needs.tolist()
    ]


def pyjobshop(problem: Problem, seconds: float, horizon: int = 0) -> float:
    """Its objective with a worker per core, or infinity without a plan. Building the model is not timed.

    It is told of the breaks up to `horizon` only, and may set up during them; both are in its favour.
    Needs must name single resources with a steady capacity, and a machine holds one operation or any number.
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
    needs, has_sequence = _needs(model, problem), in_sequence(problem, options.machine).tolist()
    for option, (operation, machine) in enumerate(zip(owner, options.machine, strict=True)):
        alone = [machines[machine]] * has_sequence[option] + one_at_a_time.get(operations.job[operation], [])
        held = [(one, 0) for one in alone] + needs[operation]
        duration = int(options.duration[option])
        model.add_mode(tasks[operation], [one for one, _ in held], duration, [amount for _, amount in held])
    for before, after in zip(problem.predecessors.other, owners(problem.predecessors.first), strict=True):
        model.add_end_before_start(tasks[before], tasks[after], int(operations.lag[after]))
    for machine, table in enumerate(shop.setup_table):
        for before, after in itertools.permutations(owner[(options.machine == machine) & (table != NONE)], 2):
            if setup := setup_between(shop.setups, table, *operations.family[[before, after]]):
                model.add_setup_time(machines[machine], tasks[before], tasks[after], setup)
    weights = problem.weights
    model.set_objective(int(weights.makespan), weight_total_tardiness=int(weights.weighted_tardiness))
    return float(model.solve(time_limit=seconds, display=False, num_workers=os.cpu_count()).objective)
