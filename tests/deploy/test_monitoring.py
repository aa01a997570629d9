import json
import re
import subprocess
import time
from contextlib import closing, suppress
from http.client import HTTPConnection
from string import Template
from urllib.parse import urlencode

import pytest
import yaml

from support.daemons import Daemon, free_port, until

METRIC = re.compile(r"\btaktd_\w+")
SHOP = 'Halle "7"\\{ü}\n'


@pytest.fixture(scope="module")
def alerts(root):
    groups = yaml.safe_load((root / "deploy/prometheus/alerts.yml").read_text())["groups"]
    return {rule["alert"]: rule["expr"] for group in groups for rule in group["rules"]}


@pytest.fixture(scope="module")
def dashboard(root):
    return json.loads((root / "deploy/grafana/dashboards/taktd.json").read_text())


@pytest.fixture(scope="module")
def daemon(kernels, tmp_path_factory):
    """A daemon that has planned jobs, lost a machine, rejected an event, warned and run a shadow.

    It lacks an operator and a material, and its engine has been passed over.
    """
    job = {"type": "job.arrived", "shop": SHOP, "operations": [{"machines": {"M1": 3600}}]}
    breakdown = [
        {"type": "shop.configured", "on_breakdown": "restart", "resources": [{"id": SHOP}]},
        {"type": "resource.updated", "resource": SHOP, "capacity": 0},
        job | {"job": "J3", "operations": [{"machines": {"M1": 60}, "consumes": {SHOP: 2}}]},
        {"type": "policy.changed", "policy": {"solve": {"engine": "bottleneck"}}},
        {"type": "machine.down", "machine": "M1", "until": time.time() + 600},
        {"type": "policy.shadowed", "policy": {"objective": {"flow_time": 1}}},
    ]
    with Daemon(tmp_path_factory.mktemp("daemon"), "--set", "solve.budget=0.05") as daemon:
        daemon.post([job | {"job": "J1"}, job | {"job": "J2", "deu": 0}, {}])
        until(lambda: daemon.scrape().total("taktd_segments_total"))
        daemon.post(event | {"shop": SHOP} for event in breakdown)
        until(lambda: daemon.scrape().total("taktd_trials_total", outcome="done"), pause=0.2)
        until(lambda: daemon.scrape().total("taktd_engine_fallbacks_total"), pause=0.2)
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
    sections = re.findall(r"^### (Taktd\w+)", (root / "docs/operations/runbook.md").read_text(), re.MULTILINE)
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


def test_every_query_of_the_grafana_dashboard_finds_series_with_the_labels_of_its_legend(
    prometheus, dashboard
):
    scraped, values = set(prometheus("label/__name__/values")), {"__rate_interval": "1m"}
    for variable in dashboard["templating"]["list"]:
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
        values[variable["name"]] = variable.get("allValue", variable["current"]["value"])
        assert prometheus(f"label/{label}/values", **{"match[]": metric})
    targets = [target for panel in dashboard["panels"] for target in panel.get("targets", ())]
    assert len(targets) > 20
    for target in targets:
        query = Template(target["expr"]).substitute(values)
        assert set(METRIC.findall(query)) <= scraped, query
        found = until(lambda query=query: prometheus("query", query=query)["result"], 20, pause=0.2)
        assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= found[0]["metric"].keys(), query


def test_a_shops_name_reaches_prometheus_as_it_is(prometheus):
    assert prometheus("label/shop/values") == [SHOP]


def test_compose_provisions_the_grafana_dashboard_and_its_panels_lie_apart(root, dashboard):
    def read(name):
        return yaml.safe_load((root / "deploy" / name).read_text())

    grafana, [source] = (
        read("compose.yaml")["services"]["grafana"],
        read("grafana/datasource.yaml")["datasources"],
    )
    mounts = dict(volume.split(":")[:2] for volume in grafana["volumes"])
    assert mounts["./grafana/provider.yaml"].startswith("/etc/grafana/provisioning/dashboards/")
    assert mounts["./grafana/dashboards"] == read("grafana/provider.yaml")["providers"][0]["options"]["path"]
    assert {panel["datasource"]["uid"] for panel in dashboard["panels"] if "targets" in panel} == {
        source["uid"]
    }
    cells = [
        (x, y)
        for box in (panel["gridPos"] for panel in dashboard["panels"])
        for x in range(box["x"], box["x"] + box["w"])
        for y in range(box["y"], box["y"] + box["h"])
    ]
    assert (len(set(cells)), max(cells)[0]) == (len(cells), 23)


def test_the_page_lists_each_metric_with_its_type_and_labels(root, daemon):
    rows = re.findall(
        r"^\| `(taktd_\w+)` \| (\w+) \|([^|]*)\|",
        (root / "docs/reference/metrics.md").read_text(),
        re.MULTILINE,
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
        set(METRIC.findall((root / "docs" / page).read_text()))
        for page in ("reference/metrics.md", "operations/runbook.md")
    )
    assert named <= known
