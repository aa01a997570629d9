"""A stock Faust agent that does nothing: `idle_agent.py BROKER TOPIC COUNT` prints its events a second."""

import asyncio
import os
import sys
import time

import faust


async def main(broker: str, topic: str, count: int) -> None:
    app = faust.App(
        f"{topic}-idle", broker=f"kafka://{broker}", env={}, web_enabled=False, topic_disable_leader=True
    )

    async def idle(stream: faust.StreamT[bytes]) -> None:
        began, seen = 0.0, 0
        async for _ in stream:
            began, seen = began or time.perf_counter(), seen + 1
            if seen == count:
                print(count / (time.perf_counter() - began), flush=True)
                os._exit(0)

    app.agent(app.topic(topic, key_serializer="raw", value_serializer="raw"))(idle)
    await app.start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], sys.argv[2], int(sys.argv[3])))
