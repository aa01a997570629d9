import random
import re
from contextlib import suppress

import pytest

from taktd.schemas.errors import InputError

FILES = {
    "jsp": "3 2\n0 5 1 7\n1 4 0 6\n0 3 1 9\n",
    "fjsp": "2 3 1.5\n2 2 1 5 3 6 1 2 7\n1 1 3 4\n",
    "fajsp": "4 2 2\n0 3\n2 3 0\n1 0 5\n1 1 6\n2 0 7 1 8\n1 1 9\n",
    "osp": "2 3\n5 6 7\n8 0 9\n",
    "rcpsp": "3 2\n4 1\n0 0 0 2 2 3\n5 3 0 1 3\n7 2 1 0\n",
}


def routes(instance):
    return {job.job: [operation.machines for operation in job.operations] for job in instance.events[1:]}


def machines(instance):
    return [machine.id for machine in instance.events[0].machines]


def test_a_job_shop_has_its_operations_in_sequence(read):
    instance = read(FILES["jsp"])
    assert routes(instance)["1"] == [{"1": 4}, {"0": 6}]
    assert instance.events[1].predecessors() == [[], [0]]


def test_a_flexible_shop_numbers_machines_as_its_file_does(read):
    instance = read(FILES["fjsp"])
    assert routes(instance) == {"0": [{"1": 5, "3": 6}, {"2": 7}], "1": [{"3": 4}]}
    assert machines(instance) == ["1", "2", "3"]
    assert machines(read("1 3 1\n1 1 0 4\n")) == ["0", "1", "2"]


def test_the_jobs_of_an_assembly_are_what_arcs_connect(read):
    _, joined, alone = read(FILES["fajsp"]).events
    assert (joined.operation_ids(), alone.operation_ids()) == (["0", "2", "3"], ["1"])
    assert joined.predecessors() == [[], [], [0, 1]]
    assert joined.parallel


def test_an_open_shop_has_no_order_and_does_one_thing_at_a_time(read):
    instance = read(FILES["osp"])
    assert routes(instance)["1"] == [{"0": 8}, {"1": 0}, {"2": 9}]
    assert instance.events[1].predecessors() == [[], [], []]
    assert not instance.events[1].parallel


def test_a_project_is_one_parallel_job_that_only_its_resources_limit(read):
    shop, job = read(FILES["rcpsp"]).events
    assert [machine.capacity for machine in shop.machines] == ["unlimited"]
    assert {resource.id: resource.capacity for resource in shop.resources} == {"R1": 4, "R2": 1}
    assert (job.parallel, job.predecessors()) == (True, [[], [0], [0, 1]])
    assert [one.needs for one in job.operations] == [None, {"R1": 3}, {"R1": 2, "R2": 1}]


@pytest.mark.parametrize("form", FILES)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(" ", "\t").replace("\n", " \n\n"),
        lambda text: ("# größe, name\n" + text.replace("\n", " # note\n")).encode("cp1252"),
        str.rstrip,
    ],
)
def test_the_way_a_file_was_saved_changes_nothing(read, form, save):
    assert read(save(FILES[form])) == read(FILES[form], form=form)


@pytest.mark.parametrize(
    ("duration", "resolution"), [("2.0", 1), ("2.5", 0.1), ("0.07", 0.01), ("1.0001", 0.001)]
)
def test_the_resolution_fits_the_durations(read, duration, resolution):
    assert read(f"1 1\n0 {duration}\n", form="jsp").events[0].resolution == resolution


@pytest.mark.parametrize(
    ("form", "text", "message"),
    [
        ("jsp", " \n", "the file is empty"),
        ("jsp", "2 2\n0 5 1 7\n", "line 2: the file ends after 1 of 2 jobs"),
        ("jsp", "1 2\n0 5 1\n", "line 2: the line ends where a duration should be"),
        ("jsp", FILES["jsp"][:-5], "line 4: the file ends after 1 of the job's 2 operations"),
        ("jsp", "1 2\n0 5 2 7\n", "line 2: machine 2 is not one of the header's, 0 to 1"),
        ("jsp", "1 2\n0 -5\n", "line 2: a duration must be a number from 0, not '-5'"),
        ("jsp", "1 2\n0 5\n\n1 5\n", "line 4: the file goes on"),
        ("jsp", "999999999999 2\n0 5\n", "limits.open_operations"),
        ("osp", "1 999999999999\n5\n", "limits.machines"),
        ("fjsp", "1 1\n999999999999 1 1 5\n", "line 2: the line ends"),
        ("fajsp", "2 999999999999 1\n0 1\n", "the file ends after 1 of 999,999,999,999 arcs"),
        ("fajsp", "2 1 1\n0 2\n", "line 2: operation 2 is not one of the header's"),
        ("fajsp", "2 2 1\n0 1\n1 0\n1 0 5\n1 0 5\n", "forms a cycle"),
        ("rcpsp", "1 1\n4\n5 6 0\n", "line 3: the activity needs 6 of R1, whose capacity is 4"),
        ("rcpsp", "1 1\n4\n5 1 1 2\n", "line 3: activity 2 is not one of the header's"),
        ("rcpsp", "1 999999999999\n4\n", "limits.resources"),
        (None, "1 2\n0 5\n", "reads as jsp and as osp: say which with --format"),
        (None, FILES["fjsp"][:-3], "as fjsp, line 3: the line ends"),
        ("jps", "1 2\n0 5\n", "did you mean 'jsp'"),
    ],
)
def test_a_wrong_file_is_told_its_line_and_cause(read, form, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, form=form)


def test_an_extension_settles_the_format(read):
    assert routes(read("1 2\n0 5\n", "file.JSP")) == {"0": [{"0": 5}]}


@pytest.mark.parametrize("form", FILES)
def test_damage_never_causes_another_kind_of_error(read, form):
    rng = random.Random(form)
    for _ in range(100):
        data = bytearray(FILES[form].encode())
        data[rng.randrange(len(data))] = rng.choice(b"0 19\n.,-e#\x00\xff")
        with suppress(InputError):
            read(bytes(data[: rng.randint(len(data) - 5, len(data))]))
