import json
import re
import subprocess
from contextlib import closing, suppress
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest
import yaml

from support.daemons import Daemon, free_port, until

METRIC = re.compile(r"\btaktd_\w+")


@pytest.fixture(scope="module")
def alerts(root):
    groups = yaml.safe_load((root / "deploy/prometheus/alerts.yml").read_text())["groups"]
    return {rule["alert"]: rule["expr"] for group in groups for rule in group["rules"]}


@pytest.fixture(scope="module")
def daemon(kernels, tmp_path_factory):
    """A daemon that has planned a job and rejected an event."""
    with Daemon(tmp_path_factory.mktemp("daemon"), "--set", "solve.budget=0.05") as daemon:
        daemon.post([{"type": "job.arrived", "job": "J1", "operations": [{"machines": {"M1": 3600}}]}, {}])
        until(lambda: daemon.scrape().total("taktd_events_total") == 2)
        yield daemon


@pytest.fixture(scope="module")
def prometheus(root, program, daemon, tmp_path_factory):
    """Asks a Prometheus that has the shipped configuration, a quicker pace and the daemon as target."""
    folder, port = tmp_path_factory.mktemp("prometheus"), free_port()
    configuration = yaml.safe_load((root / "deploy/prometheus/prometheus.yml").read_text())
    configuration["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    configuration["rule_files"] = [
        str(root / "deploy/prometheus" / name) for name in configuration["rule_files"]
    ]
    configuration["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{daemon.port}"]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(configuration))
    flags = [
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address=127.0.0.1:{port}",
    ]

    def ask(route, **parameters):
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            connection.request("GET", f"/api/v1/{route}?{urlencode(parameters)}")
            answer = json.load(connection.getresponse())
        assert answer["status"] == "success", answer
        return answer["data"]

    def has_scraped():
        assert process.poll() is None
        with suppress(OSError, ValueError, AssertionError):
            return ask("query", query="up == 1 and on () taktd_events_total")["result"]

    with subprocess.Popen([program("prometheus"), *flags], cwd=folder) as process:
        try:
            until(has_scraped, pause=0.2)
            yield ask
        finally:
            process.kill()


def test_the_configuration_and_the_rules_pass_promtool(passes):
    passes("promtool", "check", "config", "--lint=all", "--lint-fatal", "prometheus/prometheus.yml")
    passes("promtool", "test", "rules", "prometheus/alerts.test.yml")


def test_every_alert_has_a_case_that_fires_it_and_a_section_in_the_runbook(root, alerts):
    cases = yaml.safe_load((root / "deploy/prometheus/alerts.test.yml").read_text())["tests"]
    fired = {one["alertname"] for case in cases for one in case["alert_rule_test"] if "exp_alerts" in one}
    sections = re.findall(r"^### (Taktd\w+)", (root / "docs/runbook.md").read_text(), re.MULTILINE)
    assert set(alerts) == fired == set(sections)


def test_the_metrics_lint_clean(passes, daemon):
    assert passes("promtool", "check", "metrics", stdin=daemon.request("GET", "/metrics").body.decode()) == ""


def test_every_alert_runs_on_series_that_prometheus_has_scraped(prometheus, alerts):
    scraped = set(prometheus("label/__name__/values"))
    assert {rule["name"] for group in prometheus("rules")["groups"] for rule in group["rules"]} == set(alerts)
    for expression in alerts.values():
        assert set(METRIC.findall(expression)) <= scraped
        prometheus("query", query=expression)
    assert prometheus("query", query=alerts["TaktdNoPartitions"])["result"] == []


def test_the_page_lists_each_metric_with_its_type_and_labels(root, daemon):
    rows = re.findall(
        r"^\| `(taktd_\w+)` \| (\w+) \|([^|]*)\|", (root / "docs/metrics.md").read_text(), re.MULTILINE
    )
    served = re.findall(r"^# TYPE (\w+) (\w+)", daemon.request("GET", "/metrics").body.decode(), re.MULTILINE)
    assert sorted((name, kind) for name, kind, _ in rows) == sorted(served)
    labels = {name: set(re.findall(r"`(\w+)`", cell)) for name, _, cell in rows}
    for sample in daemon.scrape():
        assert set(sample.labels) == labels.get(sample.name.removesuffix("_count"), set(sample.labels)), (
            sample
        )


def test_the_runbook_names_only_real_metrics(root):
    known, named = (
        set(METRIC.findall((root / "docs" / page).read_text())) for page in ("metrics.md", "runbook.md")
    )
    assert named <= known
