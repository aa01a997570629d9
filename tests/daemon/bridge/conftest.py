import json

import pytest

from support.registries import LocalRegistry
from taktd.daemon.bridge.converter import Converter
from taktd.daemon.bridge.sandbox_process import SandboxOptions
from taktd.schemas.limits import Limits
from taktd.schemas.segments import Rejection
from taktd.streams.conversion import Source
from taktd.streams.log import Record


class Mapper:
    """A converter for the tests' values. Events come back as dictionaries."""

    def __init__(self, text, registry=None, name="bridge", **limits):
        self.converter = Converter(SandboxOptions(text, **limits), Limits(), name, registry)

    def all(self, *values, key=None, headers=(), topic_id="first", room=2**21):
        encoded = [one if isinstance(one, bytes | None) else json.dumps(one).encode() for one in values]
        logged = 1_772_431_200_000_000
        records = [Record(key, one, logged, 3, at, at, headers) for at, one in enumerate(encoded, 40)]
        converted = []
        while left := records[len(converted) :]:
            converted += self.converter.convert(Source("erp.orders", 3, topic_id), left, room)
        return [
            one if isinstance(one, Rejection) else [json.loads(value) for _, value in one]
            for one in converted
        ]

    def one(self, value, **fields):
        [converted] = self.all(value, **fields)
        return converted


@pytest.fixture(scope="module")
def mapper():
    """Makes mappers, which last as long as the module, since each has a process to start."""
    made = []

    def make(*arguments, **options):
        made.append(Mapper(*arguments, **options))
        return made[-1]

    yield make
    for one in made:
        one.converter.close()


@pytest.fixture(scope="module")
def registry():
    with LocalRegistry() as running:
        yield running
