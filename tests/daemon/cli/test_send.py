import json
from pathlib import Path


def write(*events):
    Path("events.jsonl").write_text("".join((json.dumps(event) if event else "") + "\n" for event in events))


def test_waiting_tells_of_warnings_and_held_events_and_succeeds(taktd, daemon, shop, job):
    write(job("A", deu=1), {"type": "job.cancelled", "shop": shop, "job": "B"}, job("C", deu=1))
    status, out, err = taktd(f"send events.jsonl --wait --url {daemon.url}")
    assert (status, out) == (0, "Sent 3 events: 2 applied, 1 held\n")
    warning, held = err.splitlines()
    assert warning.startswith("line 1: warning (unknown_field): ")
    assert warning.endswith("; likewise 1 more")
    assert held == "line 2: held: it waits for job 'B', which has not arrived"


def test_a_rejection_fails_the_command_and_has_its_line_even_in_a_later_request(taktd, daemon, job):
    large = [job(name, note="x" * 600_000) for name in "AB"]
    write(*large, None, job("C"), job("A"))
    status, out, err = taktd(f"send events.jsonl --wait --url {daemon.url}")
    assert (status, out) == (1, "Sent 4 events: 3 applied, 1 rejected\n")
    assert err.splitlines()[-1].startswith("line 5: rejected (duplicate_job): ")


def test_events_that_no_daemon_answers_for_are_pending(taktd, broker, app, job):
    write(job("A"))
    status, out, err = taktd(f"send events.jsonl --wait --timeout 0.2 --broker {broker.address} --app {app}")
    assert (status, out) == (1, "Sent 1 events: 1 pending\n")
    assert "are logged" in err


def test_a_timeout_needs_a_wait_and_a_sensible_value(taktd, events):
    for flags in ("--timeout 5", "--wait --timeout -1"):
        status, _, err = taktd(f"send {events} {flags}")
        assert (status, "timeout" in err) == (2, True)
