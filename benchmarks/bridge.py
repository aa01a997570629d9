"""How many of Debezium's records one bridge maps in a second, from topic to topic."""

import argparse
import json
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from kafka import KafkaAdminClient, KafkaProducer

from benchmarks.rig import cpu_seconds, kafka
from benchmarks.targets import Figure, report
from support.bridges import example_bridge, recorded
from support.topics import committed_values, create_topic, offsets_of

_PARTITIONS = 2


def rate(folder: Path, address: str, app: str, count: int) -> Iterator[Figure]:
    """The bridge finds the topic full of inserts, each with its schema. Its start is not timed."""
    insert = next(one for one in recorded() if '"op":"c"' in one["payload"])
    order, topic = json.loads(insert["key"])["payload"]["order_no"], f"{app}-orders"
    with closing(KafkaAdminClient(bootstrap_servers=address)) as admin:
        create_topic(admin, topic, _PARTITIONS)
        with closing(KafkaProducer(bootstrap_servers=address, batch_size=2**18)) as producer:
            for number in range(count):
                value, key = (
                    insert[part].replace(order, f"R-{number}").encode() for part in ("payload", "key")
                )
                producer.send(topic, value, key)
        with example_bridge(folder, address, app, topic) as bridge:
            bridge.until(lambda: "partition resumed" in bridge.output(), pause=0.01)
            began, busy = time.perf_counter(), cpu_seconds(bridge.process.pid)
            bridge.until(lambda: offsets_of(admin, f"{app}-bridge") == count, pause=0.1)
            seconds, busy = time.perf_counter() - began, cpu_seconds(bridge.process.pid) - busy
    assert len({event["job"] for event in committed_values(address, f"{app}.events")}) == count
    yield Figure(f"Records of {len(insert['payload']):,} bytes", count / seconds, "records/s", at_least=2_000)
    yield Figure("Processor time per record, without the mapping's", 1e6 * busy / count, "us")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=40_000)
    count = parser.parse_args().records
    with TemporaryDirectory(prefix="taktd-benchmark-") as folder, kafka(Path(folder)) as (address, app):
        return report(rate(Path(folder), address, app, count))


if __name__ == "__main__":
    sys.exit(main())
