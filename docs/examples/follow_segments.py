"""Keeps a shop's committed schedule from its segments, and prints each change.

python follow_segments.py http://127.0.0.1:8080 cell-7
"""

import json
import sys
import time
from typing import Any
from urllib.parse import quote
from urllib.request import urlopen

Schedule = dict[tuple[str, str], dict[str, Any]]


def apply(schedule: Schedule, segment: dict[str, Any]) -> None:
    """Revocations come first, since a segment may commit the same operation again."""
    for entry in segment["revoke"]:
        schedule.pop((entry["job"], entry["operation"]), None)
        print(f"{entry['job']}/{entry['operation']} is revoked: {entry['reason']}", flush=True)
    for entry in segment["commit"]:
        schedule[entry["job"], entry["operation"]] = entry
        print(f"{entry['job']}/{entry['operation']} on {entry['machine']} at {entry['start']}", flush=True)


def follow(url: str, shop: str) -> None:
    """A consumer that stores its schedule stores `seq` with it, and goes on from there."""
    schedule: Schedule = {}
    seq = 0
    while True:
        with urlopen(f"{url}/shops/{quote(shop, safe='')}/segments?after={seq}", timeout=60) as answer:
            segments = json.load(answer)
        for segment in segments:
            if seq and segment["seq"] != seq + 1:
                sys.exit(f"the segments after {seq} are gone: start again from the shop's schedule")
            apply(schedule, segment)
            seq = segment["seq"]
        time.sleep(0 if segments else 1)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    follow(*sys.argv[1:])
