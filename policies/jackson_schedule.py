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
def _push(line: OneMachine, place: int, work: int) -> None:
    while place > 0 and line.tail[line.waiting[(place - 1) >> 1]] < line.tail[work]:
        line.waiting[place] = line.waiting[(place - 1) >> 1]
        place = (place - 1) >> 1
    line.waiting[place] = work


@step
def _pop(line: OneMachine, remaining: int) -> None:
    waiting, place = line.waiting, 0
    while 2 * place + 1 < remaining:
        child = 2 * place + 1
        if child + 1 < remaining and line.tail[waiting[child + 1]] > line.tail[waiting[child]]:
            child += 1
        if line.tail[waiting[child]] <= line.tail[waiting[remaining]]:
            break
        waiting[place], place = waiting[child], child
    waiting[place] = waiting[remaining]


@loop
def longest_tail_first(line: OneMachine, size: int, interrupts: bool) -> int:
    """Schedule the first `size` of the line; return the latest end plus tail.

    Where an arrival `interrupts`, no schedule does better (Jackson). Otherwise it is Schrage's schedule.
    """
    time = makespan = arrived = finished = 0
    while finished < size:
        if arrived == finished:
            time = max(time, line.head[arrived])
        while arrived < size and line.head[arrived] <= time:
            line.left[arrived] = line.duration[arrived]
            _push(line, arrived - finished, arrived)
            arrived += 1
        work = line.waiting[0]
        if interrupts and arrived < size and line.head[arrived] < time + line.left[work]:
            line.left[work] -= line.head[arrived] - time
            time = line.head[arrived]
        else:
            time += line.left[work]
            line.order[finished], line.end[finished] = work, time
            makespan, finished = max(makespan, time + line.tail[work]), finished + 1
            _pop(line, arrived - finished)
    return makespan


def _machine_of(head: Ints, duration: Ints, tail: Ints) -> tuple[OneMachine, Ints]:
    arrivals, line = np.argsort(head, kind="stable"), blank_machine(len(head))
    return line._replace(head=head[arrivals], duration=duration[arrivals], tail=tail[arrivals]), arrivals


def preemptive_bound(head: Ints, duration: Ints, tail: Ints) -> int:
    """The makespan of one machine that may interrupt work."""
    return longest_tail_first(_machine_of(head, duration, tail)[0], len(head), True)


def schrage(head: Ints, duration: Ints, tail: Ints) -> tuple[Ints, Ints]:
    """The order of the work without interruptions, and the ends in that order."""
    line, arrivals = _machine_of(head, duration, tail)
    longest_tail_first(line, len(head), False)
    return arrivals[line.order], line.end
