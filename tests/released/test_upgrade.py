"""Today's daemon on the release's logs. A log's tests share a daemon, and run in this order."""

from unicodedata import normalize
from urllib.parse import quote

import pytest

from support.daemons import until

FOUNDRY = normalize("NFD", "Härterei")
SHOPS = ["press", "weld", "line", FOUNDRY, "dated"]


def at(time, day=2):
    return f"2026-03-{day:02}T{time}:00Z"


def event(shop, time, kind, **fields):
    return {"shop": shop, "time": at(time), "type": kind, **fields}


def get(upgraded, shop, route):
    return upgraded.daemon.get(f"/shops/{quote(shop)}/{route}")


def ordered(schedule):
    """A schedule's machines come in no fixed order."""
    return schedule | {"machines": sorted(schedule["machines"], key=lambda machine: machine["id"])}


def within(old, new):
    """Whether `new` is `old`, but for fields that were added."""
    if isinstance(old, dict):
        return all(name in new and within(value, new[name]) for name, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new))
    return old == new


def play(upgraded, shop, events, until_time):
    """Send events, move the shop's clock, and return its committed schedule. No event may be rejected."""
    rejections = get(upgraded, shop, "rejections")
    assert upgraded.outlet.send([*events, {"shop": shop, "type": "clock.ticked", "time": until_time}])
    until(lambda: get(upgraded, shop, "schedule")["time"] == until_time, 30)
    assert get(upgraded, shop, "rejections") == rejections
    segments, schedule = upgraded.daemon.segments(quote(shop)), {}
    assert [segment["seq"] for segment in segments] == list(range(1, len(segments) + 1))
    for segment in segments:
        for revoked in segment.get("revoke", ()):
            del schedule[revoked["job"], revoked["operation"]]
        for entry in segment.get("commit", ()):
            schedule[entry["job"], entry["operation"]] = entry["machine"], entry["start"], entry["end"]
    return schedule


@pytest.mark.parametrize("shop", [shop for shop in SHOPS if shop != "dated"])
def test_a_shop_is_as_the_release_left_it(upgraded, shop):
    before, schedule = upgraded.answers[shop], ordered(get(upgraded, shop, "schedule"))
    schedule["jobs"] = [job for job in schedule["jobs"] if job["id"] not in ("unread", "Träger")]
    for name, value in ordered(before["schedule"]).items():
        assert within(value, schedule[name]), (name, value, schedule[name])
    assert within(before["history"], get(upgraded, shop, "policy/history"))
    assert get(upgraded, shop, "policy/shadow")["shadow"] == before["shadow"]
    assert len(upgraded.daemon.segments(quote(shop))) == before["schedule"]["seq"]


def test_shops_and_rejections_are_those_of_the_release(upgraded):
    assert upgraded.daemon.get("/shops") == sorted(SHOPS)
    for rejections in (get(upgraded, "press", "rejections"), upgraded.outlet.read("rejected")):
        assert [(one["id"], one["code"]) for one in rejections] == [
            ("e19", "duplicate_job"),
            ("e20", "unknown_machine"),
        ]


def test_interrupted_pinned_held_and_unread_work_goes_on_and_repeats_are_dropped(upgraded):
    repeats = [one | {"shop": "press"} for one in upgraded.events if one["id"] == "cloud-1"]
    repeats += [
        one for one in upgraded.events if one.get("shop") == "press" and one["id"] in ("e2", "e6", "e9")
    ]
    route = [{"id": "cut", "machines": {"drill": 60}}]
    events = [
        *repeats,
        event("press", "09:05", "job.arrived", job="awaited", operations=route),
        event(
            "press", "09:05", "duration.updated", job="noisy", operation="press", duration=7600, stddev=1200
        ),
        event("press", "09:30", "machine.up", machine="oven"),
        event(
            "press",
            "12:00",
            "job.replaced",
            job="cancelled-early",
            quantity=5,
            operations=[route[0] | {"per_piece": True}],
        ),
        event("press", "12:00", "policy.rolled_back", version=3, if_version=4),
    ]
    schedule = play(upgraded, "press", events, at("17:00"))
    assert schedule["awaited", "cut"] == ("drill", at("09:05"), at("09:12"))
    assert schedule["noisy", "press"] == ("P2", at("08:20"), at("10:00"))
    assert schedule["interrupted", "bake"] == ("oven", at("09:30"), at("11:00"))
    assert schedule["cancelled-early", "cut"] == ("drill", at("12:00"), at("12:05"))
    assert schedule["pinned", "press"] == ("P2", at("13:00"), at("13:15"))
    assert schedule["unread", "cut"] == ("saw", at("16:00"), at("16:10"))
    assert ("cancelled", "ream") not in schedule
    assert get(upgraded, "press", "policy")["policy"]["objective"]["setup_time"] == 1

    assert upgraded.outlet.send([event("press", "17:00", "job.arrived", job="retired", operations=route)])
    assert until(lambda: get(upgraded, "press", "rejections")[2:], 30)[0]["code"] == "duplicate_job"


def test_reported_work_keeps_its_progress_under_confirmed_tracking(upgraded):
    events = [
        event("weld", "09:20", "shop.configured", tracking="confirmed"),
        event("weld", "09:40", "operation.paused", job="in-break", operation="seam"),
        event("weld", "09:45", "operation.completed", job="implied", operation="seam"),
        event("weld", "10:00", "operation.resumed", job="in-break", operation="seam"),
    ]
    schedule = play(upgraded, "weld", events, at("10:05"))
    assert schedule["implied", "seam"] == ("W3", at("08:50"), at("09:45"))
    assert schedule["in-break", "seam"][2] == at("10:30")


def test_a_blocking_shop_finishes_its_jobs(upgraded):
    schedule = play(upgraded, "line", [], at("12:00"))
    assert [schedule[job, "dry"][2] for job in "ABC"] == [at("09:30"), at("09:50"), at("10:10")]
    assert schedule["stranded", "fit"] == ("bench", at("10:00"), at("10:30"))


def test_decomposed_ids_are_reached_by_either_form_and_twins_each_by_their_own(upgraded):
    def longer(form, job, operation, minutes):
        names = {"job": normalize(form, job), "operation": normalize(form, operation)}
        return event(normalize(form, FOUNDRY), "09:02", "duration.updated", **names, duration=60 * minutes)

    def decomposed(*names):
        return tuple(normalize("NFD", name) for name in names)

    repeat = next(one for one in upgraded.events if one["id"] == normalize("NFD", "Büro-1"))
    composed = [
        longer("NFC", "Gehäuse", "fräsen", 40),
        longer("NFC", "Tür", "cut", 50),
        event("Härterei", "09:02", "machine.down", machine="Fräse", until=at("09:12")),
    ]
    assert upgraded.outlet.send(composed)
    until(lambda: ordered(get(upgraded, FOUNDRY, "schedule"))["machines"][0]["downtime"], 30)
    events = [repeat, longer("NFD", "Gehäuse", "prüfen", 20), longer("NFD", "Tür", "drill", 60)]
    schedule = play(upgraded, FOUNDRY, events, at("17:00"))
    assert schedule[decomposed("Gehäuse", "fräsen")] == decomposed("Fräse", at("09:00"), at("09:50"))
    assert schedule[decomposed("Gehäuse", "prüfen")] == decomposed("Fräse", at("09:50"), at("10:10"))
    assert schedule["Tür", "cut"] == ("saw", at("09:00"), at("09:50"))
    assert schedule[decomposed("Tür", "drill")] == ("drill", at("09:00"), at("10:00"))
    assert schedule["Träger", "cut"] == decomposed("Fräse", at("16:00"), at("16:10"))
    assert upgraded.daemon.get("/shops") == sorted(SHOPS)


def test_a_shifts_date_now_holds_where_it_can_be_read(upgraded):
    events = [
        event("dated", "09:05", "job.arrived", job=f"next-{name}", operations=[{"machines": {name: 3600}}])
        for name in "VG"
    ]
    schedule = play(upgraded, "dated", events, at("09:00", day=8))
    assert schedule["next-G", "0"] == ("G", at("07:00", day=3), at("08:00", day=3))
    assert schedule["G", "work"] == ("G", at("09:00"), at("07:00", day=3))
    assert schedule["V", "work"] == ("V", at("09:00"), at("09:59", day=7))
    assert schedule["next-V", "0"] == ("V", at("09:59", day=7), at("10:59", day=7))
    assert "'valid'" in get(upgraded, "dated", "warnings")[0]["message"]


def test_the_daemon_starts_again_on_what_it_wrote(upgraded):
    def state():
        schedules = (ordered(get(upgraded, shop, "schedule")) for shop in SHOPS)
        return [
            [one[name] for name in ("seq", "policy", "time", "committed", "machines")] for one in schedules
        ]

    play(upgraded, FOUNDRY, [], at("17:10"))
    before = state()
    assert upgraded.daemon.stop() == 0
    upgraded.daemon.start().wait_ready()
    assert state() == before
    job = event(
        FOUNDRY, "17:15", "job.arrived", job="last", operations=[{"group": "Fräsen", "duration": 600}]
    )
    assert play(upgraded, FOUNDRY, [job], at("17:30"))["last", "0"][1:] == (at("17:15"), at("17:25"))
