"""Random shops that are small enough to solve by trying everything, one minute at a time."""

import random
from itertools import count, permutations, product

from support.instances import down, instance_of, job, layout, pin

HOURS = [("06:00", "06:07"), ("06:10", "06:18"), ("06:20", "05:00")]
BREAKS = {7, 8, 9, 18, 19}
FAMILIES = ("red", "blue", "green")
TERMS = ["makespan", "weighted_tardiness", "weighted_completion", "flow_time"]
TERMS += ["start_delay", "end_delay", "setup_time"]


class TinyShop:
    """Five operations on two machines. `optimum` uses nothing of the product."""

    def __init__(self, seed, own_setups=False):
        self._random = chance = random.Random(seed)
        self.weights = {term: chance.randint(1, 3) for term in chance.sample(TERMS, chance.randint(1, 3))}
        self.has_shifts = chance.random() < 0.6
        changes = permutations(FAMILIES, 2) if chance.random() < 0.6 else ()
        self.setups = {change: chance.randint(0, 4) for change in changes}
        self.downtime = [(chance.choice("AB"), since, since + 3) for since in self._some(2, range(15))]
        sizes = chance.choice([(2, 3), (1, 2, 2), (1, 1, 3)])
        self.jobs = {f"J{number}": self._terms() for number in range(len(sizes))}
        self.steps = {
            (name, place): self._step(place)
            for name, size in zip(self.jobs, sizes, strict=True)
            for place in range(size)
        }
        self.pins = {key: self._pin(key) for key in self._some(2, list(self.steps))}
        for key in self._some(3 * own_setups, list(self.steps)):
            self.steps[key]["setup"] = chance.randint(1, 3)

    def _some(self, most, population):
        return self._random.sample(population, self._random.randint(0, most))

    def _terms(self):
        draw = self._random.randint
        return {"release": draw(0, 3), "due": draw(3, 15), "weight": draw(1, 3), "parallel": not draw(0, 2)}

    def _step(self, place):
        chance = self._random
        machines = chance.sample("AB", chance.randint(1, 2))
        return {
            "machines": {name: chance.choice([0, 1, 2, 2, 3, 3, 4, 5, 6]) for name in machines},
            "after": self._some(min(place, 2), range(place)),
            "min_lag": chance.choice([0, 0, 2]),
            "release": chance.choice([0, 0, 5]),
            "due": chance.randint(2, 15),
            "family": chance.choice(FAMILIES),
            "pausable": chance.random() < 0.6,
        }

    def _pin(self, key):
        machine = self._random.choice(list(self.steps[key]["machines"]))
        return machine, self._random.choice([None, *self._random.sample(range(4, 25), 3)])

    def instance(self):
        """The shop as events, with the pins last."""
        setups = [{"from": old, "to": new, "duration": span} for (old, new), span in self.setups.items()]
        events = [layout(hours=HOURS if self.has_shifts else None, setups=setups)]
        events += [down(*span) for span in self.downtime]
        for name, terms in self.jobs.items():
            events.append(job(name, *(step for key, step in self.steps.items() if key[0] == name), **terms))
        for key, (machine, start) in self.pins.items():
            events.append(pin(*key, machine, **({} if start is None else {"start": start})))
        return instance_of(*events)

    def optimum(self):
        """The least cost in minutes; None where the pins cannot all hold."""
        options = [
            self.pins[key][:1] if key in self.pins else step["machines"] for key, step in self.steps.items()
        ]
        choices = [dict(zip(self.steps, machines, strict=True)) for machines in product(*options)]
        orders = filter(self._respects_precedence, permutations(self.steps))
        plans = (self._timed(order, choice) for order in orders for choice in choices)
        return min((self._cost(plan) for plan in plans if plan), default=None)

    def _respects_precedence(self, order):
        return all(
            (key[0], before) in order[:index]
            for index, key in enumerate(order)
            for before in self.steps[key]["after"]
        )

    def _timed(self, order, choice):
        plan, left = {}, {"A": (0, None), "B": (0, None)}
        for key in order:
            step, machine, pinned = self.steps[key], choice[key], self.pins.get(key, (None, None))[1]
            setup, start = 0, max(self._ready(key, plan), pinned or 0)
            end = start
            if duration := step["machines"][machine]:
                free, family = left[machine]
                setup = self.setups.get((family, step["family"]), 0) + step.get("setup", 0)
                start, end = self._first_fit(machine, free, start, setup, duration, step["pausable"])
                left[machine] = end, step["family"]
            if pinned not in (None, start):
                return None
            plan[key] = setup, start, end
        return plan

    def _ready(self, key, plan):
        step, terms = self.steps[key], self.jobs[key[0]]
        waits = [plan[key[0], before][2] + step["min_lag"] for before in step["after"]]
        waits += [end for other, (_, _, end) in plan.items() if other[0] == key[0] and not terms["parallel"]]
        return max(terms["release"], step["release"], *waits)

    def _first_fit(self, machine, free, ready, setup, duration, pausable):
        closed = BREAKS if self.has_shifts and machine == "A" else ()
        stops = [(since, until) for name, since, until in self.downtime if name == machine]
        stops = [stop for stop in stops if any(minute not in closed for minute in range(*stop))]
        minutes = [minute for minute in range(free, max(free, ready) + 40) if minute not in closed]
        for index in count(setup):
            begin, start, end = minutes[index - setup], minutes[index], minutes[index + duration - 1] + 1
            is_up = not any(since < end and begin < until for since, until in stops)
            if start >= ready and is_up and (pausable or end - start == duration):
                return start, end
        return None

    def _cost(self, plan):
        terms = dict.fromkeys(TERMS, 0)
        for name, own in self.jobs.items():
            done = max(end for key, (_, _, end) in plan.items() if key[0] == name)
            terms["makespan"] = max(terms["makespan"], done)
            terms["weighted_tardiness"] += own["weight"] * max(0, done - own["due"])
            terms["weighted_completion"] += own["weight"] * done
            terms["flow_time"] += done - own["release"]
        for key, (setup, start, end) in plan.items():
            terms["start_delay"] += start - max(self.jobs[key[0]]["release"], self.steps[key]["release"])
            terms["end_delay"] += max(0, end - self.steps[key]["due"])
            terms["setup_time"] += setup
        return sum(weight * terms[term] for term, weight in self.weights.items())
