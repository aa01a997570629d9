from taktd.streams.kafka.state import Mark, extend_index, locate_segment


def test_an_index_stays_small_and_is_close_where_segments_are_recent():
    index, newest = (), 20_000
    for first in range(1, newest, 5):
        index = extend_index(index, [Mark(seq, 10 * seq) for seq in range(first, first + 5)])
    assert len(index) < 64
    assert (index[0].seq, index[-1].seq) == (1, newest)
    for seq in range(1, newest + 1):
        assert 0 <= seq - locate_segment(index, seq) // 10 <= (newest - seq) // 2
