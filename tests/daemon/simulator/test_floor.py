from dataclasses import replace
from datetime import timedelta

import pytest

from support.instances import policy_of
from taktd.daemon.check.stream import check_stream
from taktd.daemon.planning.planner import Planner
from taktd.daemon.shop.shop import Defaults, Shop
from taktd.daemon.simulator.floor import Floor, simulate
from taktd.daemon.simulator.metal_shop import MetalShop
from taktd.daemon.simulator.plant import MONDAY_MORNING, Plant
from taktd.schemas.instances.reading import read_instance
from taktd.schemas.segments import Segment

PLANT = Plant(machines=4, hours=2, backlog=3, breakdowns=0.5)


def _simulated(plant, seed, instance=None):
    planner = Planner(Shop(plant.shop, Defaults(policy_of("solve.budget=0"))), "event")
    story = list(simulate(Floor(plant, seed, instance), planner))
    segments = [one for one in story if isinstance(one, Segment)]
    return [one for one in story if not isinstance(one, Segment)], segments


def test_the_seed_decides_the_shift():
    assert _simulated(PLANT, 1) == _simulated(PLANT, 1) != _simulated(PLANT, 2)


@pytest.mark.parametrize("features", [{}, {"shifts": True, "setups": True, "hours": 7, "load": 0.5}])
def test_a_shift_with_breakdowns_and_noise_passes_the_checker(features):
    events, segments = _simulated(replace(PLANT, **features), 3)
    assert {"job.arrived", "machine.down", "duration.updated"} <= {event.type for event in events}
    assert check_stream(events, segments).violations == []


def test_a_shift_with_operators_materials_links_capacity_and_batches_passes_the_checker():
    needs = {"operators": 3, "absences": 0.5, "materials": 2, "links": 0.4, "transfer_batches": True}
    events, segments = _simulated(replace(PLANT, machines=6, hours=4, load=0.4, capacity=2, **needs), 3)
    assert {"resource.updated", "material.updated"} <= {event.type for event in events}
    assert any(event.after for event in events if event.type == "job.arrived")
    assert all(entry.resources for segment in segments for entry in segment.commit)
    assert check_stream(events, segments).violations == []


def test_the_demos_plant_passes_the_checker():
    events, segments = _simulated(MetalShop(hours=12, absences=0.05), 0)
    assert any(entry.setup_resources for segment in segments for entry in segment.commit)
    assert check_stream(events, segments).violations == []


def test_the_floor_tells_only_of_work_that_is_committed_and_running():
    events, segments = _simulated(PLANT, 4)
    for event in (event for event in events if event.type == "duration.updated"):
        earlier = (entry for segment in segments if segment.time < event.time for entry in segment.commit)
        *_, run = (entry for entry in earlier if (entry.job, entry.operation) == (event.job, event.operation))
        assert run.machine == event.machine
        assert run.start < event.time


def test_an_instance_becomes_a_stream_from_the_start_of_the_plant(tmp_path):
    file = tmp_path / "two.jsp"
    file.write_text("2 2\n0 30 1 20\n1 30 0 20\n")
    events, segments = _simulated(Plant(breakdowns=0, noise=0), 0, read_instance(file))
    assert [event.job for event in events if event.type == "job.arrived"] == ["0", "1"]
    assert max(entry.end for one in segments for entry in one.commit) == MONDAY_MORNING + timedelta(
        seconds=50
    )
    assert check_stream(events, segments).violations == []
