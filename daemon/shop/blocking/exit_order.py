"""The way out of a blocking shop: a machine and a turn for all that is left of the jobs that hold machines.

Finding one is hard and the draft is not stored, so the checkpoint keeps it. Only turns on one machine are
compared. Their numbers lie far apart, so that a new one seldom changes the others.
"""

from collections import defaultdict
from collections.abc import Iterable

from ....schemas.checkpoint import OperationState, Turn
from ..shop import Shop

_STRIDE = 2**16


def store_exit_order(shop: Shop, sequence: Iterable[tuple[OperationState, str]]) -> None:
    """Give the operations their turns, on the machines and in the order of `sequence`."""
    lines: dict[str, list[OperationState]] = defaultdict(list)
    for operation, machine in sequence:
        lines[machine].append(operation)
    for machine, line in lines.items():
        numbers = [one.turn.number if one.turn and one.turn.machine == machine else 0 for one in line]
        last = 0
        for place, operation in enumerate(line):
            if numbers[place] <= last:
                room = next((later for later in numbers[place:] if later > last + 1), last + 2 * _STRIDE)
                numbers[place] = (last + room) // 2
                operation.turn = Turn(machine, numbers[place])
                shop.unsaved.add(("job", operation.job))
            last = numbers[place]


def in_turn(operations: Iterable[OperationState]) -> list[tuple[OperationState, str]]:
    """Those that have a turn or a slot, each with its machine, in an order that is right for each machine."""
    turns = [(turn, one) for one in operations if (turn := one.last_turn())]
    return [(one, turn.machine) for turn, one in sorted(turns, key=lambda pair: pair[0].number)]
