import pytest

from support.shops import DAY, at, plain_bench

SETUPS = [
    {"duration": 10},
    {"to": "white", "duration": 20},
    {"from": "black", "duration": 30},
    {"from": "black", "to": "red", "duration": 40},
    {"machine": "B", "from": "black", "to": "red", "duration": 50},
    {"from": "red", "to": "red", "duration": 5},
]


def _paint(family, machine="A"):
    return {"machines": {machine: 100}, "family": family}


@pytest.mark.parametrize(
    ("machine", "before", "after", "setup"),
    [
        ("A", "pink", "teal", 10),
        ("A", "pink", None, 10),
        ("A", "red", "white", 20),
        ("A", "black", "white", 30),
        ("A", "black", "red", 40),
        ("B", "black", "red", 50),
        ("A", "red", "red", 5),
        ("A", "black", "black", 0),
        ("A", "pink", "pink", 0),
        ("A", None, None, 0),
    ],
)
def test_the_most_specific_entry_wins(machine, before, after, setup):
    bench = plain_bench(setups=SETUPS)
    bench.job("J", 0, _paint(before, machine), _paint(after, machine))
    assert [start for _, start, _ in bench.plan.values()] == [0, 100 + setup]
    assert bench.violations() == []


def test_a_machine_remembers_the_last_job_after_that_has_left_the_state():
    bench = plain_bench(setups=SETUPS)
    bench.job("J", 0, _paint("black"))
    bench.tick(DAY)
    bench.restart()
    bench.job("K", DAY, _paint("red"))
    assert (list(bench.shop.jobs), bench.plan["K", "0"][1]) == (["K"], DAY + 40)


def test_a_machine_that_got_no_work_needs_no_setup():
    bench = plain_bench(setups=SETUPS)
    bench.job("J", 0, _paint("black"))
    bench.job("K", 500, _paint("red", "B"))
    assert bench.plan["K", "0"] == ("B", 500, 600)


def test_interrupted_work_leaves_its_family_on_the_machine():
    bench = plain_bench(setups=SETUPS)
    bench.job("J", 0, _paint("white"), _paint("black"))
    bench.job("K", 0, _paint("red"), release=at(150))
    bench.send("job.cancelled", 150, job="J")
    assert (bench.plan["K", "0"], bench.violations()) == (("A", 190, 290), [])
