import logging

import pytest

from support.broker import PASSWORD, USERNAME, Certificates, require
from taktd.streams.kafka import connection
from taktd.streams.kafka.log import KafkaLog
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.log import Batch, LogError


@pytest.fixture
def secure_log(local_broker, app):
    files = local_broker.certificates
    require([] if files else ["openssl"], "Kafka over TLS")

    def make(protocol, **overrides):
        options = {"protocol": protocol, "partitions": 1}
        if "SASL" in protocol:
            options |= {"username": USERNAME, "password": PASSWORD}
        if "SSL" in protocol:
            options |= {"ca_file": files.authority}
        if protocol == "SSL":
            options |= {"certificate_file": files.certificate, "key_file": files.key}
        return KafkaLog(local_broker.addresses[protocol], app, KafkaOptions(**options | overrides))

    return make


@pytest.mark.parametrize(
    ("protocol", "mechanism"),
    [
        ("SSL", "PLAIN"),
        ("SASL_SSL", "PLAIN"),
        ("SASL_SSL", "SCRAM-SHA-512"),
        ("SASL_PLAINTEXT", "SCRAM-SHA-256"),
    ],
)
async def test_a_secured_log_works_and_logs_no_password(protocol, mechanism, secure_log, serving, caplog):
    for name in (None, "kafka", "aiokafka"):
        caplog.set_level(logging.DEBUG, name)
    async with serving(secure_log(protocol, mechanism=mechanism)) as served:
        await served.log.append([("cell", b"event")])
        lease = await served.lease()
        assert (await served.read(lease, 1))[0].value == b"event"
        await lease.commit(Batch(position=1))
    assert PASSWORD not in caplog.text


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256"])
async def test_a_wrong_password_ends_serving(mechanism, secure_log, serving, tmp_path):
    file = tmp_path / "password"
    file.write_text("mistyped-secret\n")
    async with serving(
        secure_log("SASL_SSL", mechanism=mechanism, password=None, password_file=file)
    ) as served:
        with pytest.raises(LogError, match="Kafka refused the login") as error:
            await served.task
    assert "mistyped-secret" not in str(error.value)


async def test_a_certificate_from_another_authority_ends_serving(secure_log, serving, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_BOOTSTRAP_SECONDS", 0.5)
    async with serving(secure_log("SSL", ca_file=Certificates.create(tmp_path).authority)) as served:
        with pytest.raises(LogError, match=r"kafka.ca_file.*certificate verify failed"):
            await served.task
