import subprocess
import sys

import pytest
from pydantic import ValidationError

from taktd.schemas.errors import explain
from taktd.streams.kafka.connection import Connection
from taktd.streams.kafka.log import KafkaLog
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.log import LogError

LOGIN = {"protocol": "SASL_PLAINTEXT", "username": "planner"}


def test_settings_load_no_client():
    script = "import sys, taktd.streams.kafka.settings; sys.exit(bool({'faust', 'kafka'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (LOGIN, "needs a username, and a password"),
        ({"password": "731905"}, "needs the protocol SASL"),
        ({**LOGIN, "password": "731905", "password_file": "file"}, "not both"),
        ({**LOGIN, "password": 731905}, "must be a string"),
        ({**LOGIN, "pasword": "731905"}, "not a known key"),
        ({"protocol": "SASL_SSL", "mechanism": "OAUTHBEARER"}, "either token_file or token_url"),
        ({**LOGIN, "mechanism": "OAUTHBEARER", "token_url": "http://login.invalid/731905"}, "https://"),
        ({"token_file": "file"}, "need the mechanism OAUTHBEARER"),
        ({"client": {"isolation.level": "read_uncommitted"}}, "not a known key"),
        ({"ca_file": "ca.pem"}, "need the protocol SSL"),
        ({"protocol": "SSL", "key_file": "key.pem"}, "needs certificate_file"),
    ],
)
def test_settings_that_do_not_fit_are_refused_without_the_password(settings, message):
    with pytest.raises(ValidationError) as error:
        KafkaOptions(**settings)
    assert message in str(explain(error.value))
    assert "731905" not in f"{error.value} {explain(error.value)}"


def test_a_password_file_may_end_in_a_line_break(tmp_path):
    file = tmp_path / "password"
    file.write_bytes(b" secret \r\n")
    assert Connection("localhost:9092", KafkaOptions(**LOGIN, password_file=file)).password == " secret "


@pytest.mark.parametrize(
    "settings",
    [
        {**LOGIN, "password_file": "missing"},
        {"protocol": "SSL", "ca_file": "missing"},
        {"protocol": "SSL", "certificate_file": "missing"},
    ],
)
def test_a_missing_file_is_named(settings):
    with pytest.raises(LogError, match="_file missing"):
        KafkaLog("localhost:9092", options=KafkaOptions(**settings))


@pytest.mark.parametrize(
    "address", ["", "localhost", "a:0", "a:70000", "kafka://a:1", "a:1,", "a..b:1", "u:731905@a:1"]
)
def test_a_bad_address_is_refused(address):
    with pytest.raises(LogError, match="broker address") as error:
        KafkaLog(address)
    assert "731905" not in str(error.value)


def test_addresses_may_be_several_and_of_either_family():
    assert Connection("kafka_1.plant:9092, [::1]:9092", KafkaOptions()).addresses == [
        "kafka_1.plant:9092",
        "[::1]:9092",
    ]


@pytest.mark.parametrize("app", ["", "two words", "büro", "..", "a" * 201, "a\n"])
def test_a_bad_app_name_is_refused(app):
    with pytest.raises(LogError, match="app name"):
        KafkaLog("localhost:9092", app)
