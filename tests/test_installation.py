"""The package works away from the checkout, however it was built."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator
from packaging.requirements import Requirement

from taktd.policies.runtime.compiled import _cache_folder

ROOT = Path(__file__).parents[1]
SOURCES = ("daemon", "policies", "schemas", "streams", "pyproject.toml", "README.md")
WITHOUT_TORCH = "import sys; sys.modules['torch'] = None"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A copy of the sources, committed to a repository of its own."""
    folder = tmp_path_factory.mktemp("repository")
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    shutil.copy(ROOT / ".gitignore", folder)
    git = "git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.com"
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Sources"]):
        run(*git, *arguments)
    return folder


def install(source, folder):
    """Install into a new environment that borrows this one's libraries, but neither its taktd nor torch."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source)
    packages = next(folder.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(f"{sysconfig.get_path('purelib')}\n{WITHOUT_TORCH}\n")
    return packages / "taktd"


def files_of(package):
    return {path.relative_to(package) for path in package.rglob("*.*") if "__pycache__" not in path.parts}


def copy_kernels(package, cache):
    """numba files compiled code under its source's path, so the package would compile it all again."""
    subfolder = UserProvidedCacheLocator.get_suitable_cache_subpath
    for source in ROOT.glob("policies/**/*.py"):
        compiled = Path(_cache_folder(source))
        if (ours := compiled / subfolder(source)).is_dir():
            shutil.copytree(ours, cache / compiled.name / subfolder(package / source.relative_to(ROOT)))


def test_demo_runs_from_a_wheel_and_a_git_url_installs_the_same(repository, kernels, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, repository)
    from_wheel = install(next(tmp_path.glob("taktd-*.whl")), tmp_path / "wheel")
    from_git = install(f"git+{repository.as_uri()}", tmp_path / "git")
    sources = {path for path in files_of(repository) if path.parts[0] in SOURCES[:4]}
    assert files_of(from_wheel) == files_of(from_git) == sources

    demo = "demo", "--hours", "1", "--speed", "20000", "--listen", "127.0.0.1:0"
    copy_kernels(from_wheel, cache := tmp_path / "kernels")
    variables = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    summary = run(tmp_path / "wheel" / "bin" / "taktd", *demo, cwd=tmp_path, env=variables)
    assert "weighted tardiness" in summary


@pytest.mark.parametrize(("name", "too_old"), [("prometheus-client", "0.22.1"), ("typer", "0.18.0")])
def test_versions_with_which_nothing_starts_are_not_allowed(name, too_old):
    stated = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    [requirement] = (one for one in map(Requirement, stated) if one.name == name)
    assert too_old not in requirement.specifier
