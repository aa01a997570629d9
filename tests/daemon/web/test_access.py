import pytest
from aiohttp.test_utils import make_mocked_request

from support.daemons import Daemon
from taktd.daemon.web.access import Access, Refusal, is_loopback

TICK = {"type": "clock.ticked"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://shop.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "http://rebound.example", "Host": "rebound.example"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_a_page_from_another_origin_cannot_write(daemon, headers):
    assert daemon.request("POST", "/events", TICK, headers).status == 403
    assert daemon.request("PATCH", "/shops/any/policy", {}, headers).status == 403


def test_the_daemons_own_page_can_write(daemon):
    assert daemon.request("POST", "/events", TICK, {"Origin": daemon.url}).status == 202


def test_a_token_guards_writes_and_reads_but_not_the_probes(kernels, tmp_path):
    (tmp_path / "token").write_text("sesame\r\n")
    with Daemon(tmp_path, variables={"TAKTD_TOKEN_FILE": "token", "TAKTD_PROTECT_READS": "true"}) as daemon:
        for method, route, status in (
            ("POST", "/events", 202),
            ("GET", "/shops", 200),
            ("GET", "/metrics", 200),
        ):
            for given in ("", "Bearer", "Bearer sesam", "Basic sesame", "Bearer sésame"):
                answer = daemon.request(method, route, TICK, {"Authorization": given})
                assert (answer.status, answer.headers["WWW-Authenticate"]) == (401, "Bearer")
            assert daemon.request(method, route, TICK, {"Authorization": "Bearer sesame"}).status == status
        assert daemon.request("GET", "/healthz").status == 200


def test_beyond_loopback_reads_are_open_and_writes_need_a_token():
    assert [is_loopback(host) for host in ("::1", "localhost", "0.0.0.0", "plant")] == [
        True,
        True,
        False,
        False,
    ]
    Access(loopback=False).check(make_mocked_request("GET", "/shops"))
    with pytest.raises(Refusal, match="TAKTD_TOKEN"):
        Access(loopback=False).check(make_mocked_request("POST", "/events"))
    Access(False, "sesame").check(make_mocked_request("POST", "/events", {"Authorization": "Bearer sesame"}))
