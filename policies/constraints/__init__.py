"""The rules that a plan must keep, a module each. `placement` calls their compiled steps by name."""

from . import calendars, materials, occupancy, pins, precedence, resources, setups, transfers

CONSTRAINTS = [
    module.CONSTRAINT
    for module in (precedence, occupancy, resources, calendars, setups, pins, materials, transfers)
]
