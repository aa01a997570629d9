"""One machine that always runs, of the work that has arrived, that with the longest tail."""

from typing import NamedTuple

import numpy as np

from .problem import Ints
from .runtime.compiled import loop, step


class OneMachine(NamedTuple):
    """A machine's work by rising head, and room to schedule it."""

    head: Ints
    duration: Ints
    tail: Ints
    left: Ints
    waiting: Ints
    """A heap of the work that has arrived, with the longest tail on top."""
    order: Ints
    end: Ints
    """By place in `order`."""


def blank_machine(size: int) -> OneMachine:
    """Room for that much work."""
    return OneMachine(*np.zeros((len(OneMachine._fields), size), np.int64))


@step
def _push(machine: OneMachine, place: int, work: int) -> None:
    while place > 0 and machine.tail[machine.waiting[(place - 1) >> 1]] < machine.tail[work]:
        machine.waiting[place] = machine.waiting[(place - 1) >> 1]
        place = (place - 1) >> 1
    machine.waiting[place] = work


@step
def _pop(machine: OneMachine, remaining: int) -> None:
    waiting, place = machine.waiting, 0
    while 2 * place + 1 < remaining:
        child = 2 * place + 1
        if child + 1 < remaining and machine.tail[waiting[child + 1]] > machine.tail[waiting[child]]:
            child += 1
        if machine.tail[waiting[child]] <= machine.tail[waiting[remaining]]:
            break
        waiting[place], place = waiting[child], child
    waiting[place] = waiting[remaining]


@loop
def longest_tail_first(machine: OneMachine, size: int, interrupts: bool) -> int:
    """Schedule the first `size` operations; return the latest end plus tail.

    Where an arrival `interrupts`, no schedule does better (Jackson). Otherwise it is Schrage's schedule.
    """
    time = makespan = arrived = finished = 0
    while finished < size:
        if arrived == finished:
            time = max(time, machine.head[arrived])
        while arrived < size and machine.head[arrived] <= time:
            machine.left[arrived] = machine.duration[arrived]
            _push(machine, arrived - finished, arrived)
            arrived += 1
        work = machine.waiting[0]
        if interrupts and arrived < size and machine.head[arrived] < time + machine.left[work]:
            machine.left[work] -= machine.head[arrived] - time
            time = machine.head[arrived]
        else:
            time += machine.left[work]
            machine.order[finished], machine.end[finished] = work, time
            makespan, finished = max(makespan, time + machine.tail[work]), finished + 1
            _pop(machine, arrived - finished)
    return makespan


def _machine_of(head: Ints, duration: Ints, tail: Ints) -> tuple[OneMachine, Ints]:
    arrivals, machine = np.argsort(head, kind="stable"), blank_machine(len(head))
    return machine._replace(head=head[arrivals], duration=duration[arrivals], tail=tail[arrivals]), arrivals


def preemptive_bound(head: Ints, duration: Ints, tail: Ints) -> int:
    """The makespan of one machine that may interrupt work."""
    return longest_tail_first(_machine_of(head, duration, tail)[0], len(head), True)


def schrage(head: Ints, duration: Ints, tail: Ints) -> tuple[Ints, Ints]:
    """The order of the work without interruptions, and the ends in that order."""
    machine, arrivals = _machine_of(head, duration, tail)
    longest_tail_first(machine, len(head), False)
    return arrivals[machine.order], machine.end
