"""How far a partition's input is applied, where one shop may be ahead of another."""

from collections import deque

from ...streams.log import Batch, Spans, positions_in

_MOST_OPEN, _MOST_AHEAD = 100_000, 20_000


class InputProgress:
    """`ahead` is what an earlier holder applied beyond the position that it committed."""

    def __init__(self, ahead: Spans) -> None:
        self._open: deque[int] = deque()
        self._done = positions_in(ahead)
        self._end = 0
        self._moved, self._was_ahead = False, bool(ahead)

    @property
    def is_full(self) -> bool:
        """Whether the slowest shop must catch up before more is read."""
        return bool(self._open) and (len(self._open) >= _MOST_OPEN or len(self._done) >= _MOST_AHEAD)

    def begin(self, position: int) -> bool:
        """Note the next record; return whether it has yet to be applied."""
        self._open.append(position)
        self._end = position + 1
        self._moved |= position in self._done
        return position not in self._done

    def finish(self, position: int) -> None:
        """The record's effects are in the next batch."""
        self._done.add(position)
        self._moved = True

    def add_to(self, batch: Batch) -> None:
        if not self._moved:
            return
        while self._open and self._open[0] in self._done:
            self._done.remove(self._open.popleft())
        batch.position = self._open[0] if self._open else self._end
        self._done = {position for position in self._done if position >= batch.position}
        if self._done or self._was_ahead:
            batch.ahead = _runs(self._done)
        self._moved, self._was_ahead = False, bool(self._done)


def _runs(positions: set[int]) -> Spans:
    runs: list[list[int]] = []
    for position in sorted(positions):
        if runs and runs[-1][1] == position:
            runs[-1][1] += 1
        else:
            runs.append([position, position + 1])
    return runs
