"""Reading records whose header names are not UTF-8. Brokers take them; both clients would raise."""

from collections.abc import Iterator
from typing import Any

import aiokafka.consumer.fetcher
import kafka.record.memory_records
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy
from kafka.record.default_records import DefaultRecordBatch


class _LenientBytes(bytearray):
    """Its slices decode whatever they hold."""

    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _LenientBytes(part) if isinstance(index, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


class _AsyncBatch:
    """One of aiokafka's compiled batches, read again by its Python code where a name cannot be decoded."""

    def __init__(self, compiled: Any, raw: memoryview) -> None:
        self._compiled, self._raw = compiled, raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self._compiled, name)

    def __next__(self) -> Any:
        return next(self._compiled)

    def __iter__(self) -> Iterator[Any]:
        try:
            return iter(list(self._compiled))
        except UnicodeDecodeError:
            batch: Any = iter(_DefaultRecordBatchPy(self._raw))
            batch._buffer = _LenientBytes(batch._buffer)
            return iter(list(batch))


class _AsyncRecords(_MemoryRecordsPy):  # type: ignore[misc]
    def next_batch(self) -> _AsyncBatch:
        raw = self._next_slice
        return _AsyncBatch(super().next_batch(), raw)


class _BlockingBatch(DefaultRecordBatch):  # type: ignore[misc]
    _buffer: bytearray

    def _read_msg(self) -> Any:
        try:
            return super()._read_msg()
        except UnicodeDecodeError:
            self._buffer = _LenientBytes(self._buffer)
            return super()._read_msg()


def accept_any_header_name() -> None:
    """From now on, both clients put a replacement character for each byte that is not UTF-8."""
    aiokafka.consumer.fetcher.MemoryRecords = _AsyncRecords
    kafka.record.memory_records.DefaultRecordBatch = _BlockingBatch
