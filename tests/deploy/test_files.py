import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from typer.main import get_command

from taktd.daemon.cli import app
from taktd.daemon.settings import Settings
from taktd.daemon.web.access import Access
from taktd.daemon.web.routes import application
from taktd.schemas.limits import Limits


@pytest.fixture(scope="module")
def text(root):
    """The deployment files and their pages."""
    files = [
        file for file in (root / "deploy").rglob("*") if file.is_file() and "kafka" not in file.parts[-3:]
    ]
    return "\n".join(
        file.read_text()
        for file in [*files, root / "docs/operations/deployment.md", root / "docs/operations/runbook.md"]
    )


@pytest.fixture(scope="module")
def read(root):
    return lambda name: yaml.safe_load((root / "deploy" / name).read_text())


@pytest.fixture(scope="module")
def container(read):
    return read("kubernetes/deployment.yaml")["spec"]["template"]["spec"]["containers"][0]


def test_every_variable_is_a_setting(text):
    variables = set(re.findall(r"\bTAKTD_(\w+)", text)) - {"CONFIG"}
    assert "ADVERTISE" in variables
    for variable in variables:
        model = Settings
        for key in variable.lower().split("__"):
            assert key in model.model_fields, f"TAKTD_{variable} is no setting"
            model = model.model_fields[key].annotation


def test_every_command_line_parses(root, read, container):
    unit, image = ((root / "deploy" / name).read_text() for name in ("systemd/taktd.service", "Dockerfile"))
    for name, *flags in (
        container["args"],
        read("compose.yaml")["services"]["taktd"]["command"],
        re.search(r"^ExecStart=\S+ (.*)", unit, re.MULTILINE)[1].split(),
        yaml.safe_load(re.search(r"^CMD (.*)", image, re.MULTILINE)[1]),
    ):
        get_command(app).commands[name].make_context(name, flags)


def test_every_probe_asks_a_real_route(root, container):
    routes = application(SimpleNamespace(defaults=SimpleNamespace(limits=Limits())), Access()).router.routes()
    paths = {container[f"{probe}Probe"]["httpGet"]["path"] for probe in ("startup", "readiness", "liveness")}
    paths.add(re.search(r"127.0.0.1:8080(/\w+)", (root / "deploy/Dockerfile").read_text())[1])
    assert paths <= {route.resource.canonical for route in routes if route.method == "GET"}


def test_the_dockerfile_lints(passes):
    passes("hadolint", "Dockerfile")


def test_compose_fits_its_schema_with_ports_on_loopback_and_no_secret(root, passes, read):
    passes("check-jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yaml")
    for service in read("compose.yaml")["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        for name, value in service.get("environment", {}).items():
            assert not re.search("TOKEN|PASSWORD", name) or re.match(r"\$\{\w+:\?", value)
        for volume in service.get("volumes", ()):
            assert not volume.startswith(".") or (root / "deploy" / volume.partition(":")[0]).exists()


def test_the_manifests_fit_the_kubernetes_schemas(passes, read):
    files = [f"kubernetes/{name}" for name in read("kubernetes/kustomization.yaml")["resources"]]
    assert passes("kubernetes-validate", "--strict", *files).count(" passed ") == len(files)


def test_systemd_has_no_complaint_about_the_unit(root, passes, tmp_path):
    unit = (root / "deploy/systemd/taktd.service").read_text()
    (tmp_path / "taktd.service").write_text(unit.replace("/opt/taktd/venv/bin/taktd", shutil.which("true")))
    assert "taktd.service" not in passes("systemd-analyze", "verify", tmp_path / "taktd.service")


def test_the_entry_point_hands_a_copy_of_the_kernels_and_its_arguments_to_taktd(root, tmp_path):
    (tmp_path / "baked").mkdir()
    (tmp_path / "baked/kernel").write_text("compiled")
    (tmp_path / "taktd").write_text('#!/bin/sh\ncat "$NUMBA_CACHE_DIR/kernel"; printf "|%s" "$@"\n')
    (tmp_path / "taktd").chmod(0o755)
    variables = {
        "PATH": f"{tmp_path}{os.pathsep}{os.defpath}",
        "KERNELS": str(tmp_path / "baked"),
        "NUMBA_CACHE_DIR": str(tmp_path / "scratch/kernels"),
    }
    command = ["sh", root / "deploy/entrypoint.sh", "run", "two words"]
    for _ in ("start", "restart"):
        assert subprocess.check_output(command, env=variables, text=True) == "compiled|run|two words"


def test_the_image_compiles_the_kernels_of_blocking_shops_too(kernels):
    dockerfile = (Path(__file__).parents[2] / "deploy/Dockerfile").read_text()
    [warming] = re.findall(r'"(from taktd[^"]*)"', dockerfile)
    check = "from taktd.policies import warmup as w; assert w.warm_blocking.cache_info().currsize"
    check += " and w.warm_blocking_repair.cache_info().currsize"
    subprocess.run([sys.executable, "-P", "-c", f"{warming}; {check}"], check=True)
