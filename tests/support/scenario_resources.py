"""Random events for shops with resources, machine capacity, job links, materials and transfer batches."""

from support.scenario_events import RandomEvents
from support.shops import at

CONSTRAINTS = ("resources", "capacity", "links", "materials", "batches")
_RESOURCES = ["op-1", "op-2", "clamp"]
_MATERIALS = ["sheet", "paint"]
_NEEDS = [{"welder": 1}] * 4 + [{"op-1": 1}, {"setter": 1}, {"welder": 2}, {"clamp": 1}, {"clamp": 2}]
_NEEDS += [{"welder": 1, "clamp": 1}, {"welder": 1, "setter": 1}]


class RandomResourceEvents(RandomEvents):
    """With none of the `CONSTRAINTS` among its features, it draws just what its base does."""

    def moves(self):
        own = {
            "resources": [self.change_capacity] * 3,
            "materials": [self.count_stock] * 3,
            "capacity": [self.change_places],
            "links": [self.arrive, *[self.relink] * bool(self.jobs)],
        }
        return super().moves() + [move for name in own if name in self.features for move in own[name]]

    def having(self, feature, odds):
        """Whether to use a feature this time. A blocking shop refuses them all, and so gets them seldom."""
        return feature in self.features and self.random.random() < (odds / 10 if self.blocks else odds)

    def places(self):
        return self.random.choice([1, 2, 2, 3, "unlimited"])

    def layout(self, *machines):
        chance, layout = self.random, super().layout(*machines)
        for machine in layout["machines"]:
            machine |= {"capacity": self.places()} if not self.blocks and self.having("capacity", 0.5) else {}
        if "resources" in self.features and not self.blocks:
            resources = [
                {"id": "op-1", "groups": ["welder"]},
                {"id": "op-2", "groups": ["welder", "setter"]},
                {"id": "clamp", "capacity": chance.randint(1, 3)},
            ]
            if "calendars" in self.features:
                hours = [(5, chance.randint(10, 30)), (35, 70), (80, 20 * 60)]
                layout["calendars"]["crew"] = {"shifts": [self.shift(*span) for span in hours]}
                resources = [
                    one | self.perhaps(0.5, calendar=chance.choice(["day", "crew"])) for one in resources
                ]
            layout["resources"] = chance.sample(resources, 2 if self.jobs and chance.random() < 0.3 else 3)
        return layout

    def open_shop(self, time, buffers):
        super().open_shop(time, buffers)
        for material in _MATERIALS:
            if self.having("materials", 0.8):
                self.send("material.updated", time, material=material, stock=self.random.randint(2, 12))

    def operation(self, name, earlier):
        chance, operation = self.random, super().operation(name, earlier)
        if self.having("resources", 0.7):
            operation["needs"] = chance.choice(_NEEDS)
        if self.having("resources", 0.4):
            operation |= {"setup_needs": chance.choice(_NEEDS)} | self.perhaps(0.5, setup=self.span(200))
        if self.having("materials", 0.5):
            names = chance.sample(_MATERIALS, chance.choice([1, 1, 2]))
            operation["consumes"] = {material: chance.choice([0.1, 1, 2, 3]) for material in names}
        if self.having("batches", 0.6):
            operation["transfer_batch"] = chance.choice([0.01, 0.3, 1, 1, 2])
        if "after" in operation and self.having("batches", 0.9):
            operation["after"] = earlier[-1:]
        return operation

    def terms(self, time):
        terms = super().terms(time)
        if self.having("batches", 0.8):
            terms["quantity"] = self.random.choice([2, 3, 4, 10])
        return terms | ({"after": self.links()} if self.having("links", 0.5) else {})

    def links(self):
        """Mostly recent jobs. Others have yet to come, or close a cycle."""
        numbers = [len(self.jobs) + self.random.choice([-3, -2, -1, -1, -1, 0, 1]) for _ in range(2)]
        return [self.job_id(number) for number in numbers[: self.random.randint(1, 2)] if number >= 0]

    def relink(self, time):
        job = self.some_operation()[0]
        self.define("job.replaced", time, job, self.jobs[job] | {"after": self.links()})

    def change_capacity(self, time):
        chance = self.random
        span = self.stop(time, chance.choice([None, None, time + self.span(900)]))
        capacity = chance.choice([0, 0, 0, 1, 1, 2])
        self.send("resource.updated", time, resource=chance.choice(_RESOURCES), capacity=capacity, **span)

    def change_places(self, time):
        self.send("machine.added", time, machine=self.machine(), capacity=self.places())

    def count_stock(self, time):
        chance = self.random
        deliveries = [
            {"time": at(time + self.span(1500) - 100), "quantity": chance.choice([0.5, 2, 5])}
            for _ in range(chance.randint(0, 2))
        ]
        fields = {"stock": chance.choice([0, 1, 2.5, 4, 20]), "deliveries": deliveries}
        stated = {name: fields[name] for name in chance.sample(list(fields), chance.randint(1, 2))}
        self.send("material.updated", time, material=chance.choice(_MATERIALS), **stated)

    def about(self, kind, time, **fields):
        if kind == "operation.started" and self.having("resources", 0.2):
            fields["resources"] = self.random.sample(_RESOURCES, self.random.randint(1, 2))
        super().about(kind, time, **fields)
