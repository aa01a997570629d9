from pathlib import Path

import pytest

from taktd.daemon.settings import load_settings
from taktd.schemas.errors import InputError

FILE = Path("taktd.toml")


def test_flags_come_before_variables_and_variables_before_the_file(monkeypatch):
    FILE.write_text('app = "file"\nclock = "event"\nworkers = 3\n[limits]\nmachines = 5\nnesting = 6\n')
    for name, value in {
        "CONFIG": str(FILE),
        "APP": "variable",
        "WORKERS": "2",
        "LIMITS__NESTING": "7",
    }.items():
        monkeypatch.setenv(f"TAKTD_{name}", value)
    settings = load_settings(app="flag", workers=None)
    assert (settings.app, settings.workers, settings.clock) == ("flag", 2, "event")
    assert (settings.limits.machines, settings.limits.nesting) == (5, 7)


def test_an_unknown_key_is_refused_with_the_nearest():
    FILE.write_text("[limits]\nmachine = 5\n")
    with pytest.raises(InputError, match=r"did you mean 'limits\.machines'"):
        load_settings(FILE)


def test_a_secret_of_digits_in_a_variable_is_a_string(monkeypatch):
    for name, value in {"PROTOCOL": "SASL_SSL", "USERNAME": "7", "PASSWORD": "0471"}.items():
        monkeypatch.setenv(f"TAKTD_KAFKA__{name}", value)
    monkeypatch.setenv("TAKTD_TOKEN", "4711\n")
    settings = load_settings()
    assert (settings.bearer_token(), settings.kafka.password.get_secret_value()) == ("4711", "0471")
    assert "471" not in repr(settings)


@pytest.mark.parametrize(
    "text",
    [
        "token = 4711",
        "token = [4711]",
        'token = "4711\\nmore"',
        'token = "4711"\ntoken_file = "token"',
        'tokn = "4711"',
        'token = "4711',
        'url = "http://planner:4711@localhost"',
        '[[kafka]]\npassword = "4711"',
        '[kafka]\npassword = "4711"',
        '[kafka]\npasword = "4711"',
        '[kafka]\nprotocol = "SASL_SSL"\npassword = 4711',
    ],
)
def test_no_error_quotes_a_secret(text):
    FILE.write_text(text)
    with pytest.raises(InputError) as error:
        load_settings(FILE).bearer_token()
    assert "4711" not in str(error.value)
