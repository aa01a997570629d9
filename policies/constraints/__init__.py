"""The rules that a plan must keep, a module each. `placement` calls their compiled steps by name."""

from . import calendars, occupancy, pins, precedence, setups

CONSTRAINTS = [module.CONSTRAINT for module in (precedence, occupancy, calendars, setups, pins)]
