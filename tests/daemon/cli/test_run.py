import json
import re
import socket
import subprocess

import pytest

from support.daemons import TAKTD, Daemon, until


def separately(line):
    return subprocess.run([*TAKTD, *line.split()], capture_output=True, text=True, timeout=240)


def test_the_demo_does_its_orders_and_compares_the_result_with_dispatching(kernels):
    ended = separately("demo --hours 0.2 --speed 20000 --listen 127.0.0.1:0 --set solve.budget=0.01")
    assert (ended.returncode, ended.stderr) == (0, "")
    assert "Dashboard: http://127.0.0.1:" in ended.stdout
    assert "share fixed" in ended.stdout
    [(ours, theirs)] = re.findall(r"^  jobs +(\d+) +(\d+)$", ended.stdout, re.MULTILINE)
    assert int(ours) == int(theirs) >= 4


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--listen 127.0.0.1", 2, "HOST:PORT"),
        ("--listen 127.0.0.1:{taken}", 1, "choose another with --listen"),
    ],
)
def test_only_an_address_that_can_never_be_used_is_bad_input(flags, status, words):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ended = separately("run " + flags.format(taken=taken.getsockname()[1]))
    [sentence] = ended.stderr.splitlines()
    assert (ended.returncode, words in sentence) == (status, True)


def test_send_and_tail_talk_to_a_daemon_with_its_token(kernels, taktd, events, tmp_path, monkeypatch):
    events.write_text(events.read_text() + "nonsense\n")
    with Daemon(tmp_path, "--set", "solve.budget=0.01", variables={"TAKTD_TOKEN": "sesame"}) as daemon:
        monkeypatch.setenv("TAKTD_URL", daemon.url)
        refused = taktd(f"send {events}")
        assert (refused.status, "answered 401: this needs the header" in refused.err) == (2, True)
        monkeypatch.setenv("TAKTD_TOKEN", "sesame")
        assert taktd(f"send {events}")[:2] == (0, "Sent 3 events\n")
        first = until(lambda: daemon.segments("default"))[0]
        assert json.loads(taktd("tail --no-follow").out.splitlines()[0]) == first
        assert json.loads(taktd("tail --no-follow --rejected").out)["event"] == "nonsense"
    unheard = taktd(f"send {events}")
    assert (unheard.status, "no daemon answers" in unheard.err) == (1, True)
