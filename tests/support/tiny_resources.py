"""Random shops of four operations with resources, materials, links and batches, and their brute force."""

from collections import Counter
from itertools import combinations_with_replacement, product
from math import inf
from typing import NamedTuple

from support.instances import down, instance_of, job, layout, policy_of, solved
from support.shops import MINUTE, at
from support.tiny import BREAKS, HOURS, TERMS, TinyShop
from taktd.daemon.check.plan import check_plan
from taktd.schemas.plans import PlanFile, PlannedOperation

CONSTRAINTS = ("needs", "setup_needs", "capacity", "links", "materials", "batches")
_LATE_HOURS = [("06:02", "06:05"), ("06:06", "06:13"), ("06:15", "05:00")]
_LATE_BREAKS = {0, 1, 5, 13, 14}
_MEMBERS = {"x": "x", "y": "y", "crew": "xy", "z": "z"}
"""x and y are people of the group `crew`, and z is a pool of two tools."""
_NEEDS = [{"crew": 1}, {"crew": 1}, {"x": 1}, {"y": 1}, {"crew": 2}, {"z": 1}, {"z": 2}, {"crew": 1, "z": 1}]
_NEEDS += [{"crew": 1, "x": 1}]
_HORIZON = 120
"""Minutes in which any order of the work has room, after the last break, absence and delivery."""


class Work(NamedTuple):
    """An operation's place. `minutes` are those in which it goes on."""

    machine: str
    crew: Counter
    minutes: list
    start: int
    end: int
    setup: int = 0
    begin: int = 0
    setters: Counter | None = None


class TinyResourceShop(TinyShop):
    """Two machines, two people and a pool of tools. `optimum` uses nothing of the product."""

    def __init__(self, seed):
        super().__init__(seed)
        chance, self.pins = self._random, {}
        self.constraints = set(chance.sample(CONSTRAINTS, chance.randint(1, len(CONSTRAINTS))))
        self.weights[chance.choice([term for term in TERMS if term != "setup_time"])] = 1
        self.downtime = [stop for stop in self.downtime if stop[0] == "B"]
        self.places = {"A": 1, "B": 1} | self._with(
            "capacity", {chance.choice("AB"): chance.choice([2, 2, inf])}
        )
        self.late = self._some(2, ["y", "z"])
        self.changes = [
            (chance.choice("xyz"), one, one + 3, chance.randint(0, 1)) for one in self._some(2, range(12))
        ]
        sizes = chance.choice([(2, 2), (1, 1, 2), (1, 3), (1, 2, 1), (1, 1, 1, 1)])
        self.jobs, self.steps = {}, {}
        for number, size in enumerate(sizes):
            self._add_job(f"J{number}", size)
        total = sum(step.get("consumes", {}).get("tin", 0) for step in self.steps.values())
        self.stock = chance.randint(0, total)
        first = chance.randint(0, total - self.stock)
        self.deliveries = [(chance.randint(1, 12), amount) for amount in (first, total - self.stock - first)]

    def _with(self, constraint, fields, odds=1):
        return fields if constraint in self.constraints and self._random.random() < odds else {}

    def _add_job(self, name, size):
        """A job that is not parallel is one chain. Durations divide evenly by its batches."""
        chance = self._random
        pieces = chance.choice([2, 2, 3]) if "batches" in self.constraints and size > 1 else 1
        links = self._with("links", {"after": self._some(min(2, len(self.jobs)), list(self.jobs))})
        self.jobs[name] = terms = self._terms() | links | {"quantity": pieces}
        for place in range(size):
            step = self._step(place) | ({} if terms["parallel"] else {"after": list(range(place))[-1:]})
            step["machines"] = {one: span + -span % pieces for one, span in step["machines"].items()}
            step |= self._with("needs", {"needs": chance.choice(_NEEDS)}, 0.8)
            step |= self._with("setup_needs", {"setup_needs": chance.choice(_NEEDS)}, 0.7)
            step |= {"setup": chance.randint(1, 3)} if chance.random() < 0.4 else {}
            step |= self._with("materials", {"consumes": {"tin": chance.randint(1, 3)}}, 0.7)
            self.steps[name, place] = step | self._with("batches", {"transfer_batch": 1}, 0.8)

    def instance(self):
        """The shop as events. The jobs come last first, so that some wait for later ones."""
        events = [self._layout(), *(down(*span) for span in self.downtime)]
        for name, since, until, capacity in self.changes:
            span = {"from": at(since * MINUTE), "until": at(until * MINUTE)}
            events.append({"type": "resource.updated", "resource": name, "capacity": capacity} | span)
        dated = [{"time": at(time * MINUTE), "quantity": amount} for time, amount in self.deliveries]
        events.append(
            {"type": "material.updated", "material": "tin", "stock": self.stock, "deliveries": dated}
        )
        for name, terms in reversed(self.jobs.items()):
            events.append(job(name, *(step for key, step in self.steps.items() if key[0] == name), **terms))
        return instance_of(*events)

    def _layout(self):
        setups = [{"from": old, "to": new, "duration": span} for (old, new), span in self.setups.items()]
        event = layout(hours=HOURS if self.has_shifts else None, setups=setups)
        for machine, places in zip(event["machines"], self.places.values(), strict=False):
            machine["capacity"] = "unlimited" if places == inf else places
        late = {"shifts": [{"start": start, "end": end} for start, end in _LATE_HOURS]}
        resources = [{"id": name, "groups": ["crew"]} for name in "xy"] + [{"id": "z", "capacity": 2}]
        return event | {
            "calendars": event.get("calendars", {}) | {"late": late},
            "resources": [
                one | ({"calendar": "late"} if one["id"] in self.late else {}) for one in resources
            ],
        }

    def optimum(self):
        """The least cost in minutes, by branch and bound over each next start, machine and resources."""
        self._best, self._best_plan = inf, None
        self._options = {
            key: sorted(self._runs(step), key=lambda run: run.start) for key, step in self.steps.items()
        }
        self._branch({}, 0)
        return self._best

    def _branch(self, plan, now):
        if len(plan) == len(self.steps):
            self._best, self._best_plan = self._bound(plan, now), plan
            return
        for key in self.steps:
            if key in plan or not all(before in plan for before in self._awaited(key)):
                continue
            for run in (run for run in self._options[key] if run.start >= now):
                if self._bound(plan, run.start) >= self._best:
                    break
                if not self._is_ready(key, run, plan):
                    continue
                for work in self._with_setups(key, run, plan):
                    larger = plan | {key: work}
                    if self._bound(larger, run.start) < self._best and self._fits(work, larger):
                        self._branch(larger, run.start)

    def _bound(self, plan, now):
        """The cost if the other work began at `now`, or as soon after as its job lets it."""
        times = {key: (work.setup, work.start, work.end) for key, work in plan.items()}
        for key, step in self.steps.items():
            if key not in plan:
                waits = (
                    times[one][1 if self._feeds(one, key) else 2] + step["min_lag"]
                    for one in self._awaited(key)
                )
                start = max(now, step["release"], self.jobs[key[0]]["release"], *waits)
                times[key] = 0, start, start + min(step["machines"].values())
        return self._cost(times)

    def _awaited(self, key):
        own = [(key[0], place) for place in self.steps[key]["after"]]
        return own or [other for other in self.steps if other[0] in self.jobs[key[0]].get("after", ())]

    def _feeds(self, before, key):
        return before[0] == key[0] and "transfer_batch" in self.steps[before]

    def _open_minutes(self, machine, crew):
        closed = BREAKS if self.has_shifts and machine == "A" else set()
        closed = closed | (_LATE_BREAKS if any(name in self.late for name in crew) else set())
        return [minute for minute in range(_HORIZON) if minute not in closed]

    def _runs(self, step):
        """Every way to run the operation in an empty shop."""
        for machine in (machine for machine, length in step["machines"].items() if not length):
            yield from (Work(machine, Counter(), [], start, start, 0, start) for start in range(_HORIZON))
        for (machine, length), crew in product(step["machines"].items(), _crews(step.get("needs", {}))):
            minutes = self._open_minutes(machine, crew)
            for first in range(len(minutes) - length if length else 0):
                own = minutes[first : first + length]
                if step["pausable"] or own[-1] - own[0] < length:
                    yield Work(machine, crew, own, own[0], own[-1] + 1, 0, own[0])

    def _is_ready(self, key, run, plan):
        step = self.steps[key]
        if run.start < max(step["release"], self.jobs[key[0]]["release"]):
            return False
        taken = sum(self.steps[one].get("consumes", {}).get("tin", 0) for one in (*plan, key))
        if taken > self.stock + sum(amount for time, amount in self.deliveries if time <= run.start):
            return False
        return all(
            _is_supplied(
                plan[one], run, self.jobs[key[0]]["quantity"] if self._feeds(one, key) else 1, step["min_lag"]
            )
            for one in self._awaited(key)
        )

    def _with_setups(self, key, run, plan):
        """The run with each choice of resources for its setup, which takes the open minutes before it."""
        step = self.steps[key]
        ahead = [one for one, work in plan.items() if work.machine == run.machine and work.minutes]
        length = step.get("setup", 0) if run.minutes else 0
        if run.minutes and ahead and self.places[run.machine] == 1:
            length += self.setups.get((self.steps[ahead[-1]]["family"], step["family"]), 0)
        if not length:
            yield run
        for setters in _crews(step.get("setup_needs", {})) if length else ():
            minutes = [minute for minute in self._open_minutes(run.machine, setters) if minute < run.start]
            if len(minutes) >= length:
                yield run._replace(setup=length, begin=minutes[-length], setters=setters)

    def _fits(self, work, plan):
        """Whether the machine is up, and neither it nor a resource is overused, while the work holds them."""
        for minute in range(work.begin, work.end):
            present = [one for one in plan.values() if one.begin <= minute < one.end]
            if sum(one.machine == work.machine for one in present) > self.places[work.machine]:
                return False
            if any(name == work.machine and since <= minute < until for name, since, until in self.downtime):
                return False
            for name in _held(work, minute):
                if sum(_held(one, minute)[name] for one in present) > self._capacity(name, minute):
                    return False
        return True

    def _capacity(self, name, minute):
        changes = [
            size for one, since, until, size in self.changes if one == name and since <= minute < until
        ]
        return changes[-1] if changes else 2 if name == "z" else 1

    def plan_file(self):
        """The plan that `optimum` found."""
        operations = [
            PlannedOperation(
                job=name,
                operation=str(place),
                machine=work.machine,
                setup_start=work.begin * MINUTE,
                start=work.start * MINUTE,
                end=work.end * MINUTE,
                resources=work.crew,
                setup_resources=work.setters,
            )
            for (name, place), work in self._best_plan.items()
        ]
        return PlanFile(objective=self._best * MINUTE, status="optimal", lower_bound=0, operations=operations)

    def faults(self):
        """Each plan that the checker refuses, bound that is too high, and optimum that CP-SAT misses."""
        optimum, instance, found = self.optimum() * MINUTE, self.instance(), []
        for engine, seconds in (("dispatch", 0.02), ("search", 0.02), ("cpsat", 60)):
            plan, rejections = solved(instance, policy_of(f"solve.engine={engine}", **self.weights), seconds)
            verdict = check_plan(instance, plan)
            measured = sum(weight * verdict.terms[term] for term, weight in self.weights.items())
            found += [f"{engine}: {fault}" for fault in (*rejections, *verdict.violations)]
            is_exact = engine != "cpsat" or (plan.status, plan.objective) == ("optimal", optimum)
            if not (plan.lower_bound <= optimum <= plan.objective == measured and is_exact):
                stated = f"{plan.status} at {plan.objective}, with the bound {plan.lower_bound}"
                found.append(f"{engine}: {stated}; it measures {measured}, and the optimum is {optimum}")
        return found


def _crews(needs):
    """Each choice of resources that meets the needs."""
    picks = (combinations_with_replacement(_MEMBERS[name], amount) for name, amount in needs.items())
    crews = (Counter(name for pick in choice for name in pick) for choice in product(*picks))
    return [crew for crew in crews if crew["x"] <= 1 and crew["y"] <= 1]


def _held(work, minute):
    return work.setters if minute < work.start else work.crew


def _is_supplied(earlier, run, batches, lag):
    """Whether each batch is begun `lag` or more after the earlier work has done it."""
    done = [minute + 1 for minute in earlier.minutes] or [earlier.end] * batches
    begun = run.minutes or [run.start] * batches
    return all(
        done[(number + 1) * len(done) // batches - 1] + lag <= begun[number * len(begun) // batches]
        for number in range(batches)
    )
