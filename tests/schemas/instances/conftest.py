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


TABLES = {
    "orders": "Order,Part,Qty,Release,Due,Customer,Status\n"
    "7,Hinge,20,2026-05-04 06:00,2026-05-05,Acme,Open\n8,Hinge,5,,,,Shipped",
    "routings": "Part,Step,Work centre,Setup min,Min per piece\nHinge,20,Paint,,2\nHinge,10,Press,15,0.5",
    "machines": "Machine,Work centre,Calendar\nP1,Press,early\nP2,Press,early\nBooth,Paint,early",
    "shifts": "Calendar,Days,Start,End\nearly,Mon-Fri,6:00,2 pm",
}


@pytest.fixture
def plant(tmp_path):
    """Read a folder with the usual tables, but for those that are given."""

    def plant(options=None, **tables):
        for name, text in (TABLES | tables).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text)
        return read_instance(tmp_path, None, SheetOptions(**options or {}))

    return plant
