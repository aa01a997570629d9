from contextlib import closing

import pytest

from taktd.streams.kafka.clients import send, tail
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.log import LogError

OPTIONS = KafkaOptions()


def test_missing_topics_take_the_partitions_of_the_events_topic(broker, app, admin):
    admin.create_topics({f"{app}.events": {"num_partitions": 2}}, wait_for_metadata=True)
    assert send(broker.address, app, OPTIONS, []) == 0
    topics = admin.describe_topics([f"{app}.{suffix}" for suffix in ("segments", "rejected", "state")])
    assert [len(topic["partitions"]) for topic in topics] == [2, 2, 2]


def test_javas_consumer_reads_what_was_sent_before_an_event_too_large(broker, app):
    assert send(broker.address, app, OPTIONS, [("cell", b"first")]) == 1
    with pytest.raises(LogError, match="an event has 3,000,004 bytes"):
        send(broker.address, app, OPTIONS, [("cell", b"second"), ("cell", bytes(3_000_000))])
    arguments = f"--topic {app}.events --from-beginning --max-messages 2".split()
    assert broker.console("consumer.ConsoleConsumer", *arguments).split()[-2:] == ["first", "second"]


def test_tail_reads_to_the_end_or_follows(broker, app, producer):
    def messages(shop=None, follow=False):
        return tail(broker.address, app, OPTIONS, topic="rejected", shop=shop, follow=follow)

    with pytest.raises(LogError, match="there is no topic"):
        next(messages())
    send(broker.address, app, OPTIONS, [])
    assert list(messages()) == []
    shops = [b"cell-%d" % number for number in range(8)]
    for shop in shops:
        producer.send(f"{app}.rejected", shop, shop).get(30)
    assert sorted(messages()) == shops
    with closing(messages("cell-3", follow=True)) as following:
        assert next(following) == b"cell-3"
        producer.send(f"{app}.rejected", b"later", b"cell-3")
        assert next(following) == b"later"
