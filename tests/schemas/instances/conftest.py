import pytest

from taktd.schemas.instances.options import SheetOptions
from taktd.schemas.instances.reading import read_instance
from taktd.schemas.limits import Limits


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read that file."""

    def read(content, name="file.txt", form=None, limits=None, **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_instance(path, form, SheetOptions(**options), Limits(**limits or {}))

    return read
