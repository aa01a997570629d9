"""Tiny shops without buffers, and their optimum by trying every sequence on every machine."""

from itertools import permutations, product

from support.tiny import TinyShop

_LAST_MINUTE = 150


class TinyBlockingShop(TinyShop):
    """Its jobs are chains of work that takes time. `optimum` uses nothing of the product."""

    def __init__(self, seed, buffers):
        super().__init__(seed)
        self.buffers, self.pins = buffers, {key: (machine, None) for key, (machine, _) in self.pins.items()}
        for terms in self.jobs.values():
            terms["parallel"] = False
        for (_, place), step in self.steps.items():
            step["after"] = [place - 1] if place else []
            step["machines"] = {machine: minutes or 7 for machine, minutes in step["machines"].items()}

    def instance(self):
        return super().instance().with_buffers(self.buffers)

    def optimum(self):
        options = [
            self.pins[key][:1] if key in self.pins else step["machines"] for key, step in self.steps.items()
        ]
        plans = []
        for machines in product(*options):
            choice = dict(zip(self.steps, machines, strict=True))
            lines = [permutations([key for key in choice if choice[key] == name]) for name in "AB"]
            plans += [self._earliest(both, choice) for both in product(*lines)]
        return min(self._cost(plan) for plan in plans if plan)

    def _earliest(self, lines, choice):
        """Push starts later until every rule holds. Sequences with a deadlock push them without end."""
        ahead = {key: before for line in lines for before, key in zip((None, *line), line, strict=False)}
        following = {key: (key[0], key[1] + 1) for key in self.steps if (key[0], key[1] + 1) in self.steps}
        waits_for = {
            key: following.get(before) for key, before in ahead.items() if following.get(before) != key
        }
        if self.buffers == "blocking" and any(
            waits_for.get(other) == key for key, other in waits_for.items()
        ):
            return None
        plan, earlier = dict.fromkeys(self.steps, (0, 0, 0)), None
        while plan != earlier:
            earlier = dict(plan)
            for key, step in self.steps.items():
                before, leaver = ahead[key], waits_for.get(key)
                free = max(plan[before][2] if before else 0, plan[leaver][1] if leaver else 0)
                setup = self.setups.get((before and self.steps[before]["family"], step["family"]), 0)
                ready = max(self.jobs[key[0]]["release"], step["release"])
                ready = max([ready, *(plan[key[0], place][2] + step["min_lag"] for place in step["after"])])
                minutes = step["machines"][choice[key]]
                plan[key] = (
                    setup,
                    *self._first_fit(choice[key], free, ready, setup, minutes, step["pausable"]),
                )
                if plan[key][2] > _LAST_MINUTE:
                    return None
        return plan
