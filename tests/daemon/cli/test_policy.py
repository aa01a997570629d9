import json
import tomllib
from pathlib import Path

import pytest

from support.daemons import until
from taktd.schemas.policy import Policy


@pytest.fixture
def policy(taktd, daemon, shop):
    """Runs `taktd policy` on a shop that is at version 2."""

    def run(line, *more):
        return taktd(f"policy {line} --shop {shop} --url {daemon.url}", *more)

    assert run("set solve.seed=1 --create --author ana").status == 0
    return run


def test_a_change_is_made_shown_and_rolled_back(policy, shop):
    Path("night.toml").write_text('\ufeff[retain]\r\nfreeze = "PT10M"\r\n')
    preview = policy("diff --policy night.toml --set solve.seed=1").out.splitlines()
    changed = policy("set --policy night.toml --if-version 2 --author bo", "-m", "red \x1b[31m\nalert")
    assert changed.out.splitlines() == [
        f"Version 3 is in force in shop {shop}",
        "  retain.freeze  300 -> 600",
    ]
    assert preview[1:] == changed.out.splitlines()[1:] == policy("diff").out.splitlines()[1:]
    assert ", by bo: red \\x1b[31m\\nalert\n" in policy("history").out
    assert "600 -> 300" in policy("rollback").out
    assert "no key differs" in policy("diff 2 4").out
    assert "solve.seed  1 -> 0" in policy("set --unset solve.seed").out
    assert [one["rollback"] for one in json.loads(policy("history --json").out)] == [
        None,
        2,
        None,
        None,
        None,
    ]


def test_what_get_prints_is_a_policy_file(policy):
    whole = json.loads(policy("get --json").out)["policy"]
    assert Policy().patched(tomllib.loads(policy("get").out)).model_dump() == whole
    assert tomllib.loads(policy("get --overrides").out) == {"solve": {"seed": 1}}
    assert tomllib.loads(policy("get --version 1").out)["solve"]["seed"] == 0


def test_a_what_if_and_a_shadow_are_told_in_tables(policy, job):
    Path("rush.jsonl").write_text(json.dumps(job("rush\a", due=1772431200)))
    [line] = [one for one in policy("what-if --events rush.jsonl").out.splitlines() if "rush" in one]
    assert (line.split()[:2], "late" in line) == (["rush\\x07", "new"], True)
    assert "solve.engine" in policy("shadow solve.engine=dispatch").out
    until(lambda: "difference" in policy("shadow").out, pause=0.2)
    assert policy("shadow --end").out == "No shadow is set\n"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("set", "nothing to set"),
        ("set solve.seed", "KEY=VALUE"),
        ("set solve.budgte=2", "did you mean 'solve.budget'"),
        ("set solve.budget=2026-03-02", "solve.budget"),
        ("set --unset solve.sed", "did you mean 'solve.seed'"),
        ("set solve.seed=2 --if-version 1", "version 2, by 'ana', is in force"),
        ("rollback 7", "which has 1 to 2"),
        ("diff 0", "which has 1 to 2"),
        ("what-if", "nothing to suppose"),
        ("what-if --events absent.jsonl", "cannot read"),
        ("shadow solve.seed=2 --end", "takes no keys"),
    ],
)
def test_a_mistake_is_one_sentence_and_changes_nothing(policy, line, words):
    ended = policy(line)
    assert (ended.status, ended.err.count("\n"), words in ended.err) == (2, 1, True), ended.err
    assert json.loads(policy("get --json").out)["version"] == 2


def test_a_misspelt_shop_is_not_opened(policy, taktd, daemon, shop):
    ended = taktd(f"policy set solve.seed=2 --url {daemon.url} --shop {shop}x")
    assert (ended.status, f"did you mean {shop!r}" in ended.err) == (2, True)
    assert f"{shop}x" not in daemon.get("/shops")
    assert taktd(f"policy set solve.seed=2 --url {daemon.url} --shop {shop}x --create").status == 0
    assert "name a shop with --shop" in taktd(f"policy get --url {daemon.url}").err
