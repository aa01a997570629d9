"""Users with tokens, and with no more rights than the docs list. The broker's authorizer is on."""

import asyncio
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from kafka import KafkaAdminClient
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ACLResourcePatternType,
    ResourcePattern,
    ResourceType,
)
from structlog.testing import capture_logs

from support.broker import require, unsigned_token
from taktd.streams.kafka.clients import send, tail
from taktd.streams.kafka.connection import Connection
from taktd.streams.kafka.log import KafkaLog
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.log import Batch, LeaseLostError, LogError, Published

OAUTH = {"protocol": "SASL_PLAINTEXT", "mechanism": "OAUTHBEARER", "partitions": 1}
DAEMON = {"TOPIC .": "READ WRITE CREATE DESCRIBE_CONFIGS", "GROUP ": "READ", "TRANSACTIONAL_ID -": "WRITE"}


@pytest.fixture
def address(local_broker):
    require([] if local_broker.certificates else ["openssl"], "Kafka's secured listeners")
    return local_broker.addresses["SASL_PLAINTEXT"]


@pytest.fixture
def user(local_broker, app, tmp_path):
    """Gives the options of a new user who has rights to the resources whose names begin with the app's."""

    def make(name, rights):
        acls = [
            ACL(
                f"User:{app}-{name}",
                "*",
                ACLOperation[operation],
                ACLPermissionType.ALLOW,
                ResourcePattern(ResourceType[kind], app + suffix, ACLResourcePatternType.PREFIXED),
            )
            for resource, operations in rights.items()
            for kind, suffix in [resource.split(" ")]
            for operation in operations.split()
        ]
        assert not admin.create_acls(acls)["failed"]
        (tmp_path / name).write_text(unsigned_token(f"{app}-{name}") + "\n")
        return KafkaOptions(**OAUTH, token_file=tmp_path / name)

    admin = KafkaAdminClient(bootstrap_servers=local_broker.address)
    yield make
    admin.close()


async def test_the_listed_rights_are_enough_for_daemon_send_and_tail(address, app, user, serving):
    sender, reader = user("sender", {"TOPIC .events": "WRITE"}), user("reader", {"TOPIC .segments": "READ"})
    with capture_logs() as logged:
        async with serving(KafkaLog(address, app, user("daemon", DAEMON))) as served:
            lease = await served.lease()
            await asyncio.to_thread(send, address, app, sender, [("cell", b"event")])
            await served.read(lease, 1)
            await lease.commit(Batch(1, [Published("cell", 1, b"segment")]))
    assert [line for line in logged if line["log_level"] != "info"] == []
    assert list(tail(address, app, reader, topic="segments", shop=None, follow=False)) == [b"segment"]


async def test_settings_that_may_not_be_read_are_said_to_be_unchecked(address, app, user, serving):
    with capture_logs() as logged:
        async with serving(
            KafkaLog(address, app, user("daemon", DAEMON | {"TOPIC .": "READ WRITE CREATE"}))
        ) as served:
            await served.lease()
    assert sum("grant DescribeConfigs" in line["event"] for line in logged) == 4


@pytest.mark.parametrize(
    "rights", [{}, {"TOPIC .forecasts": "CREATE DESCRIBE"}, {"TOPIC .forecasts": "WRITE"}]
)
async def test_a_daemon_that_may_not_create_or_write_forecasts_says_so_and_runs_on(
    rights, address, app, user, serving
):
    four = {f"TOPIC .{kind}": DAEMON["TOPIC ."] for kind in ("events", "segments", "rejected", "state")}
    rights = {resource: DAEMON[resource] for resource in DAEMON if resource != "TOPIC ."} | four | rights
    with capture_logs() as logged:
        async with serving(KafkaLog(address, app, user("daemon", rights))) as served:
            lease = await served.lease()
            await lease.commit(Batch(0, [Published("cell", 1, b"segment")]))
    assert not lease.takes_forecasts()
    assert sum("forecasts are not published" in line["event"] for line in logged) == 1


async def test_a_right_to_forecasts_that_is_withdrawn_does_not_end_serving(
    address, app, user, serving, admin
):
    async with serving(KafkaLog(address, app, user("daemon", DAEMON))) as served:
        lease = await served.lease()
        topic = ResourcePattern(ResourceType.TOPIC, f"{app}.forecasts")
        admin.create_acls([ACL(f"User:{app}-daemon", "*", ACLOperation.WRITE, ACLPermissionType.DENY, topic)])
        with pytest.raises(LeaseLostError, match="no longer write forecasts"):  # noqa: PT012
            while True:
                await lease.commit(Batch(forecasts={("cell", "J"): b"{}"}))
        await served.until(lambda: 0 in served.leases and not served.leases[0].takes_forecasts())


@pytest.mark.parametrize("lacking", DAEMON)
async def test_a_missing_right_ends_serving(lacking, address, app, user, serving):
    rights = {resource: operations for resource, operations in DAEMON.items() if resource != lacking}
    async with serving(KafkaLog(address, app, user("daemon", rights))) as served:
        with pytest.raises(LogError, match=r"not allowed to .*grant the ACL"):
            await served.task


def test_a_token_is_fetched_once_with_the_clients_credentials(address):
    class Issuer(BaseHTTPRequestHandler):
        def do_POST(self):
            asked.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200 if self.headers["Authorization"] == "Basic aWQ6cmlnaHQ=" else 401)
            self.end_headers()
            self.wfile.write(json.dumps({"access_token": unsigned_token("any"), "expires_in": 600}).encode())

    asked = []
    with HTTPServer(("127.0.0.1", 0), Issuer) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        login = {
            **OAUTH,
            "username": "id",
            "token_url": f"http://127.0.0.1:{server.server_port}/",
            "token_scope": "k",
        }
        connection = Connection(address, KafkaOptions(**login, password="right"))
        for _ in range(2):
            connection.admin().close()
        assert asked == [b"grant_type=client_credentials&scope=k"]
        with pytest.raises(LogError, match=r"kafka\.token_url answers 401"):
            Connection(address, KafkaOptions(**login, password="wrong")).admin()
        server.shutdown()
