"""What a generated plant's work needs besides a machine: operators, materials and other jobs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta

import numpy as np

from ...schemas.events import MOST_DELIVERIES, Delivery, JobArrived, MaterialUpdated, ShopConfigured
from ...schemas.layout import Resource
from .plant import Plant

_RECENT_JOBS = 5
_LOT, _TRANSFER_BATCH = 20, 5
_SLIPPING = 0.2
"""The share of deliveries that come late."""


def _skill(group: int) -> str:
    return f"cell-{group + 1}"


def equip(plant: Plant, layout: ShopConfigured) -> None:
    """Add the operators, each of whom can run at least two groups of machines, and the machines' capacity."""
    groups, calendars = plant.groups(), list[str | None](layout.calendars) or [None]
    for machine in layout.machines or ():
        if plant.capacity > 1 and machine.id in groups[-1]:
            machine.capacity = plant.capacity
    for number in range(plant.operators):
        skills = {
            number % len(groups),
            (number + 1) % len(groups),
            *range(number, len(groups), plant.operators),
        }
        calendar = calendars[number % len(calendars)]
        operator = Resource(
            id=f"op-{number + 1}", groups=list(map(_skill, sorted(skills))), calendar=calendar
        )
        layout.resources = [*layout.resources, operator]


def add_needs(plant: Plant, orders: list[JobArrived], random: np.random.Generator) -> None:
    """Give the orders what the plant's options ask for."""
    group_of = {machine: number for number, group in enumerate(plant.groups()) for machine in group}
    for number, order in enumerate(orders):
        for operation in order.operations if plant.operators else ():
            operation.needs = {_skill(group_of[next(iter(operation.machines or ()))]): 1}
        if plant.materials:
            material = f"material-{random.integers(plant.materials) + 1}"
            order.operations[0].consumes = {material: int(random.integers(1, 11))}
        if plant.transfer_batches:
            order.quantity = _LOT
            for operation in order.operations[:-1]:
                operation.transfer_batch = _TRANSFER_BATCH
        if number and random.random() < plant.links:
            _link(order, orders[random.integers(max(0, number - _RECENT_JOBS), number)])


def _link(order: JobArrived, other: JobArrived) -> None:
    """The order is due no sooner than its own work after the other."""
    assert order.due is not None
    assert other.due is not None
    work = sum(min((operation.machines or {}).values()) for operation in order.operations)
    order.after, order.due = [other.job], max(order.due, other.due + timedelta(seconds=work))


def supplies(
    plant: Plant, orders: Iterable[JobArrived], random: np.random.Generator
) -> Iterator[MaterialUpdated]:
    """Stock and regular deliveries that just cover the orders, each by the one nearest to its arrival."""
    period = timedelta(hours=max(plant.delivery_hours, plant.hours / (MOST_DELIVERIES - 1)))
    demand = defaultdict[str, Counter[int]](Counter)
    for order in orders:
        number = round(((order.time or plant.start) - plant.start) / period)
        for name, amount in (item for one in order.operations for item in (one.consumes or {}).items()):
            demand[name][number] += int(np.ceil(amount))
    for name, amounts in demand.items():
        stock = amounts.pop(0, 0)
        deliveries = [
            Delivery(time=plant.start + number * period, quantity=amounts[number]) for number in amounts
        ]
        yield MaterialUpdated(
            shop=plant.shop, time=plant.start, material=name, stock=stock, deliveries=deliveries
        )
        for place, delivery in enumerate(deliveries):
            if random.random() < _SLIPPING:
                delay = timedelta(seconds=round(period.total_seconds() * random.uniform(0.1, 0.5)))
                rest = [
                    Delivery(time=delivery.time + delay, quantity=delivery.quantity),
                    *deliveries[place + 1 :],
                ]
                yield MaterialUpdated(
                    shop=plant.shop, time=delivery.time - period / 4, material=name, deliveries=rest
                )
