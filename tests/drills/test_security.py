import json

from support.broker import PASSWORD, USERNAME, require
from support.drill import FLAGS, Drill
from support.fleet import Fleet

TOKEN = "staple-of-the-night-shift"
ROUTES = ("/", "/metrics", "/readyz", "/shops", "/shops/north/policy", "/shops/north/rejections")


def test_a_daemon_works_over_sasl_and_tls_and_tells_no_secret(kernels, local_broker, app, tmp_path):
    require([] if local_broker.certificates else ["openssl"], "Kafka over TLS")
    (tmp_path / "password").write_text(PASSWORD + "\n")
    login = {
        "TAKTD_TOKEN": TOKEN,
        "TAKTD_KAFKA__PROTOCOL": "SASL_SSL",
        "TAKTD_KAFKA__MECHANISM": "SCRAM-SHA-512",
        "TAKTD_KAFKA__USERNAME": USERNAME,
        "TAKTD_KAFKA__CA_FILE": str(local_broker.certificates.authority),
    }
    with Fleet(tmp_path, local_broker.address, app, *FLAGS) as fleet:
        right, wrong = (
            fleet.add("--broker", local_broker.addresses["SASL_SSL"], variables=login | password).start()
            for password in (
                {"TAKTD_KAFKA__PASSWORD_FILE": str(tmp_path / "password")},
                {"TAKTD_KAFKA__PASSWORD": PASSWORD + "-mistyped"},
            )
        )
        Drill(fleet.outlet).verify()
        told = [right.request("GET", route).body.decode() for route in ROUTES]
        assert (right.stop(), wrong.process.wait(120)) == (0, 1)
    assert "Kafka refused the login" in wrong.output()
    assert all("event" in json.loads(line) for line in right.output().splitlines())
    for text in (*told, right.output(), wrong.output()):
        assert PASSWORD not in text
        assert TOKEN not in text
