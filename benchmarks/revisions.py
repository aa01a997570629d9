"""An earlier revision of taktd, or the working tree, as a package that another process can import."""

import io
import subprocess
import tarfile
from pathlib import Path

_ROOT, _FOLDERS = Path(__file__).parents[1], ("daemon", "policies", "schemas", "streams")


def package_of(folder: Path, revision: str | None) -> Path:
    """A folder from which the revision, or else the working tree, can be imported."""
    (package := folder / "taktd").mkdir(parents=True)
    (package / "__init__.py").touch()
    if revision is None:
        for name in _FOLDERS:
            (package / name).symlink_to(_ROOT / name)
        return folder
    archive = subprocess.run(
        ["git", "archive", revision, *_FOLDERS], cwd=_ROOT, check=True, capture_output=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(package, filter="data")
    return folder
