"""A problem to run an engine on once, so that its kernels are loaded before any deadline."""

from ..assembly import JobBlock, OperationRow, assemble, table
from ..problem import NEVER, NONE, Machines, Plan, Problem, Weights
from ..repair import repair


def sample() -> tuple[Problem, Plan]:
    """Three jobs on two machines, and a plan that is not the best."""
    rows = table([OperationRow(0, 0, NEVER, 0, 0, 1, NEVER, 1)] * 2, len(OperationRow._fields))
    blocks = [
        JobBlock((0, NEVER, 1, 0), 1.0, rows, table([(0, first), (1, second)], 2), table([(0, 1)], 2))
        for first, second in ((5, 1), (4, 3), (1, 5))
    ]
    none, no_rows, no_spans = table([0, 0], 1)[:, 0], table([(0, 0)] * 2, 2), table([], 2)
    no_setups = no_spans.reshape(0, 2, 2)
    machines = Machines(none, none, no_rows, no_rows, none + NONE, no_spans, no_spans, no_setups)
    problem = assemble(blocks, machines, Weights(makespan=1.0), 0)
    return problem, repair(problem)
