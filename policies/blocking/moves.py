"""What the compiled code works on: a plan as one order of moves.

A move takes a job to the machine of one of its operations, and so frees the machine that it was on. An
order in which every move finds its machine empty has no deadlock and no swap. Where swaps are allowed,
adjacent moves may be tied into a ring: each enters the machine that the one before it leaves, the first
that of the last, all at one instant. An entry of an order is twice the operation, plus 1 if it is tied to
the next entry.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..constraints.occupancy import ends_job
from ..constraints.precedence import job_firsts
from ..problem import NEVER, NONE, Ints, Problem, owners
from ..runtime.compiled import step

Order = NDArray[np.uint32]
Records = NDArray[np.void]

LABELS_PER_OPTION = 24
"""How many gaps of one machine an insertion weighs for one operation."""


def record(indices: str = "", integers: str = "", floats: str = "") -> np.dtype[np.void]:
    """A row type with fields of the given names. Indices are never negative."""
    kinds = ((indices, np.uint32), (integers, np.int64), (floats, np.float64))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


_MOVE = record(
    "machine source is_last first_option option job",
    "duration earliest lag arrival start latest setup setup_start position ring_stop family pausable pin",
)
_MACHINE = record(
    "is_plain first_gap gap",
    "free family needed base_free base_family occupant setup_table break_from break_to down_from down_to",
    "weight",
)
_OPTION = record("machine is_revisited", "duration")
_GAP = record(
    "label", "open close opened closer_start closer_latest chain family closer_family", "price noise_price"
)
_LABEL = record("gap option", "at position end late parent", "cost")


class MoveModel(NamedTuple):
    """A problem in rows, with room to work. Each thread has its own."""

    moves: Records
    """By operation, and one more. `arrival` is the end of the operation before; with `lag` it bounds the
    start. `source` is the machine that the move frees."""
    machines: Records
    """By machine, and one more for outside the shop. Orders are timed from the `base_` fields on."""
    options: Records
    job_first: Ints
    gaps: Records
    labels: Records
    keys: Ints
    breaks: Ints
    downtime: Ints
    setups: Ints
    swaps: bool


def _moves(problem: Problem, firsts: Ints) -> Records:
    operations, held = problem.operations, problem.blocking.held
    moves = np.zeros(problem.size + 1, _MOVE)
    own = moves[:-1]
    moves["first_option"], own["is_last"] = problem.options.first, ends_job(problem)
    own["job"], own["family"], own["pausable"] = operations.job, operations.family, operations.pausable
    own["earliest"] = np.maximum(operations.ready, problem.jobs.free[operations.job])
    own["pin"], own["lag"] = np.where(operations.pin == NONE, NEVER, operations.pin), operations.lag
    own["lag"][firsts] = -NEVER
    own["source"][firsts] = np.where(held == NONE, len(problem.machines.free), held)
    return moves


def _machines(problem: Problem) -> Records:
    stated = problem.machines
    machines = np.zeros(len(stated.free) + 1, _MACHINE)
    own = machines[:-1]
    own["base_free"], own["base_family"], own["setup_table"] = stated.free, stated.family, stated.setup_table
    own["break_from"], own["break_to"] = stated.break_rows.T
    own["down_from"], own["down_to"] = stated.downtime_rows.T
    always_open = (own["break_from"] == own["break_to"]) & (own["down_from"] == own["down_to"])
    own["is_plain"] = always_open & (stated.setup_table == NONE)
    machines["occupant"], machines["is_plain"][-1] = NONE, True
    visits = np.bincount(problem.options.machine, minlength=len(machines))
    machines["first_gap"] = np.cumsum(visits + 1) - visits - 1
    machines["weight"] = (visits > 0) / np.count_nonzero(visits)
    return machines


def _options(problem: Problem) -> Records:
    stated, owner = problem.options, owners(problem.options.first)
    options = np.zeros(len(owner), _OPTION)
    options["machine"], options["duration"] = stated.machine, stated.duration
    visit = np.unique(
        problem.operations.job[owner] * len(problem.machines.free) + stated.machine, return_inverse=True
    )[1]
    final = np.full(len(owner), NONE)
    np.maximum.at(final, visit, np.where(np.diff(stated.first)[owner] == 1, owner, NONE))
    options["is_revisited"] = final[visit] > owner
    return options


def move_model_of(problem: Problem) -> MoveModel:
    """The problem's model, with no machine chosen yet."""
    firsts, machines = job_firsts(problem), problem.machines
    most_options = int(np.diff(problem.options.first[firsts]).max())
    return MoveModel(
        moves=_moves(problem, firsts[:-1]),
        machines=_machines(problem),
        options=_options(problem),
        job_first=firsts,
        gaps=np.zeros(len(problem.options.machine) + len(machines.free) + 1, _GAP),
        labels=np.zeros((most_options + 2) * LABELS_PER_OPTION, _LABEL),
        keys=np.zeros(problem.size, np.int64),
        breaks=machines.breaks,
        downtime=machines.downtime,
        setups=machines.setups,
        swaps=bool(problem.blocking.swaps),
    )


def assign_machines(model: MoveModel, problem: Problem, machine: Ints) -> None:
    """Put each operation on its `machine`, where that can do it."""
    owner, moves = owners(problem.options.first), model.moves
    option = np.flatnonzero(problem.options.machine == machine[owner])
    rows = owner[option]
    moves["option"][rows], moves["machine"][rows] = option, machine[rows]
    moves["duration"][rows] = problem.options.duration[option]
    inner = rows[moves["is_last"][rows] == 0]
    moves["source"][inner + 1] = machine[inner]


@step
def assign(model: MoveModel, operation: int, option: int) -> None:
    """Put the operation on the machine of one of its options."""
    move, chosen = model.moves[operation], model.options[option]
    move.option, move.machine, move.duration = option, chosen.machine, chosen.duration
    if not move.is_last:
        model.moves[operation + 1].source = chosen.machine


@step
def operation_of(entry: int) -> int:
    """The operation of an entry of an order."""
    return entry >> 1


def operations_in(order: Order) -> Ints:
    """The operations of all entries."""
    return (order >> 1).astype(np.int64)


@step
def is_tied(entry: int) -> bool:
    """Whether the entry is in a ring with the next."""
    return bool(entry & 1)


@step
def outside(model: MoveModel) -> int:
    """The source of a move by which a job enters the shop."""
    return len(model.machines) - 1


@step
def ring_stop(order: Order, position: int) -> int:
    """The position behind the moves that happen together with the one at `position`."""
    while is_tied(order[position]):
        position += 1
    return position + 1


@step
def copy_order(order: Order, target: Order) -> None:
    """Write an order over the start of another."""
    for position in range(len(order)):
        target[position] = order[position]
