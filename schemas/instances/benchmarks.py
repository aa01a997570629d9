"""The formats of the public benchmarks: job shops, flexible ones, assemblies, open shops and projects."""

from collections.abc import Callable

from ..errors import InputError
from ..limits import Limits
from ..values import given
from .instance import Document, Instance, assemble
from .lines import Line, Lines

_SITE = "0"
"""The one machine of a project, which holds any number of activities."""


class _Shop:
    """The machines and operations of one file. Whether it counts machines from 0 or 1 shows in use."""

    def __init__(self, header: Line, limits: Limits, usual_first: int) -> None:
        self.size = header.whole("the number of machines", 1)
        limits.require("machines", self.size, f"line {header.number}: the number of machines")
        self._limits = limits
        self._usual_first = usual_first
        self._first: int | None = None
        self._operations = 0

    def machine(self, line: Line) -> str:
        number = line.whole("a machine")
        if self._first is None and number in (0, self.size):
            self._first = min(number, 1)
        if not self._start() <= number < self._start() + self.size:
            last = self._start() + self.size - 1
            raise line.fault(f"machine {number} is not one of the header's, {self._start()} to {last}")
        return str(number)

    def duration(self, line: Line) -> float:
        seconds = line.decimal("a duration")
        self._limits.require("duration", seconds, f"line {line.number}: a duration")
        return seconds

    def options(self, line: Line) -> dict[str, float]:
        """A count, then as many pairs of machine and duration. Of a repeated machine the last holds."""
        count = line.whole("an operation's number of machines", 1)
        return {self.machine(line): self.duration(line) for _ in range(count)}

    def add(self, route: list[Document], line: Line, operation: Document) -> None:
        route.append(operation)
        self._operations += 1
        self._limits.require("job_operations", len(route), f"line {line.number}: the number of operations")
        self._limits.require("open_operations", self._operations, "the number of operations")

    def instance(self, routes: list[list[Document]], parallel: bool = False) -> Instance:
        machines = (str(self._start() + position) for position in range(self.size))
        extra = {"parallel": True} if parallel else {}
        jobs = [{"job": str(job), "operations": route} | extra for job, route in enumerate(routes)]
        return assemble(machines, jobs, self._limits)

    def _start(self) -> int:
        return self._usual_first if self._first is None else self._first


def _count(header: Line, limits: Limits, what: str) -> int:
    count = header.whole(f"the number of {what}", 1)
    limits.require("open_operations", count, f"line {header.number}: the number of {what}")
    return count


def _plain_header(lines: Lines) -> tuple[int, _Shop]:
    header = lines.header()
    jobs, shop = _count(header, lines.limits, "jobs"), _Shop(header, lines.limits, 0)
    header.finish("the numbers of jobs and machines")
    return jobs, shop


def read_jsp(lines: Lines) -> Instance:
    """A line for each job, of machine and duration pairs."""
    jobs, shop = _plain_header(lines)
    routes: list[list[Document]] = []
    for line in lines.take(jobs, "jobs"):
        routes.append([])
        while line.has_more:
            shop.add(routes[-1], line, {"machines": {shop.machine(line): shop.duration(line)}})
    lines.finish("jobs")
    # Routes may differ in length, so only a rectangular file shows that its last line is cut.
    rectangular = jobs > 2 and all(len(route) == shop.size for route in routes[:-1])
    if lines.ends_abruptly and rectangular and len(routes[-1]) < shop.size:
        raise line.fault(f"the file ends after {len(routes[-1])} of the job's {shop.size} operations")
    return shop.instance(routes)


def read_fjsp(lines: Lines) -> Instance:
    """A line for each job: its number of operations, then the options of each."""
    header = lines.header()
    jobs, shop = _count(header, lines.limits, "jobs"), _Shop(header, lines.limits, 1)
    if header.has_more:
        header.decimal("the flexibility")
    header.finish("the flexibility")
    routes: list[list[Document]] = []
    for line in lines.take(jobs, "jobs"):
        routes.append([])
        for _ in range(line.whole("the job's number of operations", 1)):
            shop.add(routes[-1], line, {"machines": shop.options(line)})
        line.finish("the job's operations")
    lines.finish("jobs")
    return shop.instance(routes)


def read_osp(lines: Lines) -> Instance:
    """A matrix of durations, with a row for each job and a column for each machine."""
    jobs, shop = _plain_header(lines)
    routes: list[list[Document]] = []
    for line in lines.take(jobs, "jobs"):
        routes.append([])
        for column in range(shop.size):
            shop.add(routes[-1], line, {"machines": {str(column): shop.duration(line)}, "after": []})
        line.finish("a duration for each machine")
    lines.finish("jobs")
    return shop.instance(routes)


def read_fajsp(lines: Lines) -> Instance:
    """A line for each arc, then one with each operation's options. Arcs join operations into jobs."""
    header = lines.header()
    count, arcs = _count(header, lines.limits, "operations"), header.whole("the number of arcs")
    shop = _Shop(header, lines.limits, 0)
    header.finish("the numbers of operations, arcs and machines")
    after: dict[int, list[int]] = {}
    for line in lines.take(arcs, "arcs"):
        before, behind = _arc(line, count)
        after.setdefault(behind, []).append(before)
    leaders = _leaders(after)
    routes: dict[int, list[Document]] = {}
    for number, line in enumerate(lines.take(count, "operations")):
        operation = {"id": number, "machines": shop.options(line), "after": after.get(number, [])}
        shop.add(routes.setdefault(leaders.get(number, number), []), line, operation)
        line.finish("the operation's machines")
    lines.finish("operations")
    return shop.instance(list(routes.values()), parallel=True)


def _arc(line: Line, operations: int) -> tuple[int, int]:
    ends = line.whole("an arc's first operation"), line.whole("an arc's second operation")
    if max(ends) >= operations:
        raise line.fault(f"operation {max(ends)} is not one of the header's, 0 to {operations - 1}")
    if line.has_more:
        line.whole("an arc's job")
    line.finish("an arc")
    return ends


def _leaders(after: dict[int, list[int]]) -> dict[int, int]:
    """For each operation that has an arc, one operation that stands for its connected component."""
    parent: dict[int, int] = {}

    def root(node: int) -> int:
        while parent.setdefault(node, node) != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for behind, befores in after.items():
        for before in befores:
            parent[root(behind)] = root(before)
    return {node: root(node) for node in parent}


def read_rcpsp(lines: Lines) -> Instance:
    """The capacities, then a line for each activity: its duration, its needs and its successors, from 1."""
    header, limits = lines.header(), lines.limits
    count, kinds = _count(header, limits, "activities"), header.whole("the number of resources", 1)
    limits.require("job_operations", count, f"line {header.number}: the number of activities")
    limits.require("resources", kinds, f"line {header.number}: the number of resources")
    header.finish("the numbers of activities and resources")
    line = next(lines.take(1, "lines of capacities"))
    capacities = {f"R{number}": line.whole("a capacity") for number in range(1, kinds + 1)}
    line.finish("a capacity for each resource")
    after: list[list[int]] = [[] for _ in range(count)]
    activities = []
    for number, line in enumerate(lines.take(count, "activities"), 1):
        activities.append({"id": number, "after": after[number - 1], **_activity(line, capacities)})
        for _ in range(line.whole("the number of successors")):
            if (successor := line.whole("a successor", 1)) > count:
                raise line.fault(f"activity {successor} is not one of the header's, 1 to {count}")
            after[successor - 1].append(number)
        line.finish("the activity's successors")
    lines.finish("activities")
    return assemble(
        [{"id": _SITE, "capacity": "unlimited"}],
        [{"job": "0", "operations": activities, "parallel": True}],
        limits,
        resources=[{"id": name, "capacity": capacity} for name, capacity in capacities.items()],
    )


def _activity(line: Line, capacities: dict[str, int]) -> Document:
    duration, needs = line.decimal("a duration"), {}
    for name, capacity in capacities.items():
        if (amount := line.whole(f"the need for {name}")) > capacity:
            raise line.fault(f"the activity needs {amount} of {name}, whose capacity is {capacity}")
        if amount:
            needs[name] = amount
    return given(machines={_SITE: duration}, needs=needs or None)


READERS: dict[str, Callable[[Lines], Instance]] = {
    "jsp": read_jsp,
    "fjsp": read_fjsp,
    "fajsp": read_fajsp,
    "osp": read_osp,
    "rcpsp": read_rcpsp,
}


def read_benchmark(text: str, form: str | None, limits: Limits) -> Instance:
    """Read `text` as `form`, or else as the one format that it fits."""
    if form is not None:
        return READERS[form](Lines(text, limits))
    fits: dict[str, Instance] = {}
    misfits: list[tuple[int, str, InputError]] = []
    for name, read in READERS.items():
        lines = Lines(text, limits)
        try:
            fits[name] = read(lines)
        except InputError as error:
            misfits.append((lines.progress, name, error))
    if len(fits) == 1:
        return fits.popitem()[1]
    if fits:
        raise InputError(f"the file reads as {' and as '.join(fits)}: say which with --format")
    _, name, nearest = max(misfits, key=lambda misfit: misfit[0])
    raise InputError(f"the file fits no format; as {name}, {nearest}; name one with --format", nearest.code)
