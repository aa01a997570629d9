import pytest

from taktd.policies.runtime.compiled import _cache_folder, _imports


@pytest.mark.parametrize(
    "statement",
    [
        "from .parts.rule import apply",
        "from .parts import rule",
        "from .parts import (\n    other,\n    rule as renamed,\n)",
        "from .parts import apply",
        "from . import neighbour",
    ],
)
def test_a_kernel_is_compiled_again_when_anything_that_it_imports_changes(tmp_path, statement):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/__init__.py").write_text(
        "from .rule import apply\n" * statement.endswith("s import apply")
    )
    (tmp_path / "neighbour.py").write_text("from .parts.rule import apply\n")
    (tmp_path / "kernel.py").write_text(f"{statement}\n")
    folders = []
    for rule in ("apply = min", "apply = max", "apply = min"):
        (tmp_path / "parts/rule.py").write_text(rule)
        _imports.cache_clear()
        _cache_folder.cache_clear()
        folders.append(_cache_folder(tmp_path / "kernel.py"))
    assert folders[0] == folders[2] != folders[1]
