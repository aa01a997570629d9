import json
import pickle

import numpy as np
import pytest

from taktd.policies.learning.workspace import workspace
from taktd.schemas.errors import InputError


@pytest.fixture
def folder(tmp_path):
    """Holds the work of a run with seed 1."""
    with workspace(tmp_path / "work", {"--seed": 1}, keep=True) as work:
        work.save("done", {"values": np.arange(300)})
    return tmp_path / "work"


def test_work_is_there_for_the_same_arguments_and_goes_with_success(folder):
    with workspace(folder, {"--seed": 1}) as work:
        assert work.restore("done")["values"].sum() == 44_850
    assert not folder.exists()


def test_other_arguments_are_refused_unless_the_run_restarts(folder):
    with pytest.raises(InputError, match=r"--seed 1, not 2.*--restart"), workspace(folder, {"--seed": 2}):
        pass
    assert (folder / "done.npz").exists()
    with workspace(folder, {"--seed": 2}, restart=True) as work:
        assert work.restore("done") is None


@pytest.mark.parametrize(("record", "complaint"), [(json.dumps({"v": 9}), "format 9"), ("[1", "is damaged")])
def test_a_record_that_cannot_be_read_is_refused(folder, record, complaint):
    (folder / "run.json").write_text(record)
    with pytest.raises(InputError, match=complaint), workspace(folder, {"--seed": 1}):
        pass


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:200],
        lambda data: data[:900] + b"x" + data[901:],
        lambda _: b"",
        lambda _: pickle.dumps({}),
    ],
    ids=["cut short", "altered", "empty", "a pickle"],
)
def test_a_damaged_file_counts_as_missing(folder, damage):
    (folder / "done.npz").write_bytes(damage((folder / "done.npz").read_bytes()))
    with workspace(folder, {"--seed": 1}) as work:
        assert work.restore("done") is None


def test_two_runs_cannot_share_a_folder(folder):
    with workspace(folder, {"--seed": 1}), pytest.raises(InputError, match="another run"):
        workspace(folder, {"--seed": 1}).__enter__()


def test_someone_elses_folder_is_left_alone(tmp_path):
    (tmp_path / "mine.npz").write_text("mine")
    with pytest.raises(InputError, match="other files"), workspace(tmp_path, {}, restart=True):
        pass
    assert (tmp_path / "mine.npz").read_text() == "mine"
