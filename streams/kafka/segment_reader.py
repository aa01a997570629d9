"""Looking up published segments and stored shops, on any replica."""

from collections import OrderedDict, defaultdict

from kafka import KafkaConsumer, TopicPartition

from ..log import Published
from . import state
from .connection import Connection, extent, scan
from .errors import attempt
from .state import Index, locate_segment
from .topics import Topics
from .transactions import SEQ_HEADER

_BOOKMARKS = 1000
_FAR = 1000  # From this many offsets on, a seek is cheaper than reading through.
_PAGE_BYTES = 64 * 2**20


class SegmentReader:
    """Blocks; use it from one thread."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._consumer: KafkaConsumer = None
        self._indexes: dict[str, Index] = {}
        self._shops_with: dict[str, set[str]] = defaultdict(set)
        self._followed: dict[int, int] = defaultdict(int)
        self._bookmarks: OrderedDict[tuple[str, int], int] = OrderedDict()

    def segments(
        self, topics: Topics, shop: str, index: Index | None, after: int, limit: int
    ) -> list[Published]:
        """`index` is the holder's, if that is in this process. Otherwise the state topic has it."""
        with attempt(f"read {topics.names.segments}"):
            self._consumer = self._consumer or self._connection.consumer()
            if index is None:
                self._follow(topics, topics.home(shop))
                index = self._indexes.get(shop, ())
            if not index or index[-1].seq <= after:
                return []
            return self._page(
                TopicPartition(topics.names.segments, topics.home(shop)), shop, index, after, limit
            )

    def shops(self, topics: Topics, partitions: set[int], key: str) -> set[str]:
        """The shops of these partitions that have a value under `key`."""
        with attempt(f"read {topics.names.state}"):
            self._consumer = self._consumer or self._connection.consumer()
            for partition in partitions:
                self._follow(topics, partition)
        return {shop for shop in self._shops_with[key] if topics.home(shop) in partitions}

    def _follow(self, topics: Topics, partition: int) -> None:
        """Bring the partition's indexes and shops up to date."""
        place = TopicPartition(topics.names.state, partition)
        end = extent(self._consumer, place).stop
        latest = {}
        for record in scan(self._consumer, place, self._followed[place.partition], end):
            if state.is_index(record):
                latest[record.key] = record
            elif listed := state.listed_value(record):
                shop, key = listed
                shops = self._shops_with[key]
                (shops.discard if record.value is None else shops.add)(shop)
        self._indexes |= state.load(latest.values(), f"partition {partition} of {place.topic}").indexes
        self._followed[place.partition] = end

    def _page(
        self, place: TopicPartition, shop: str, index: Index, after: int, limit: int
    ) -> list[Published]:
        page: list[Published] = []
        key, size = shop.encode(), 0
        start = max(locate_segment(index, after + 1), self._bookmarks.get((shop, after), 0))
        while start <= index[-1].offset:
            for record in scan(self._consumer, place, start, index[-1].offset + 1):
                if record.key != key or (seq := int(dict(record.headers).get(SEQ_HEADER, 0))) <= after:
                    continue
                page.append(Published(shop, seq, record.value))
                size += len(record.value)
                if len(page) >= limit or size >= _PAGE_BYTES:
                    self._bookmark(shop, seq, record.offset + 1)
                    return page
                if (start := locate_segment(index, seq + 1)) > record.offset + _FAR:
                    break
            else:
                break
        return page

    def _bookmark(self, shop: str, seq: int, offset: int) -> None:
        """Remember where a page ended, since the index is sparse where the next one begins."""
        self._bookmarks[shop, seq] = offset
        if len(self._bookmarks) > _BOOKMARKS:
            self._bookmarks.popitem(last=False)

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close()
