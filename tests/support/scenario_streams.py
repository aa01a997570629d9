"""Events and segments that are written out by hand, in seconds from the epoch."""

from datetime import UTC, datetime

from taktd.daemon.check.stream import check_stream
from taktd.schemas.decoding import to_event
from taktd.schemas.segments import Segment


def at(time, kind, **fields):
    return {"type": kind, "time": time} | fields


def arrival(time, name, *durations, family=None, **fields):
    """A job of operations in sequence, each of which can run on M or N."""
    operations = [{"machines": {"M": seconds, "N": seconds}, "family": family} for seconds in durations]
    return at(time, "job.arrived", job=name, operations=operations, **fields)


def about(time, kind, name, **fields):
    return at(time, kind, job=name[:-1], operation=name[-1], **fields)


def configured(time=0, **fields):
    return at(time, "shop.configured", **fields)


def down(time, **fields):
    return at(time, "machine.down", machine="M", **fields)


def take_resources(words):
    """The other words, and the fields for those such as `+op` and `+clamp*2`, or `^op` for the setup."""
    fields = {}
    for word in words:
        if field := {"+": "resources", "^": "setup_resources"}.get(word[0]):
            name, _, amount = word[1:].partition("*")
            fields.setdefault(field, {})[name] = int(amount or 1)
    return [word for word in words if word[0] not in "+^"], fields


def segments_of(text, shop="default"):
    """`5: -A0 why, A0 M 5 9 why; 7: ...` is two segments. The first revokes A0 and commits it again."""
    segments = []
    for seq, part in enumerate(filter(None, text.split(";")), 1):
        now, _, entries = part.partition(":")
        revoke, commit = [], []
        for (name, *words), held in map(take_resources, map(str.split, filter(None, entries.split(",")))):
            key = {"job": name[:-1].lstrip("-"), "operation": name[-1]}
            if name.startswith("-"):
                revoke.append(key | {"reason": " ".join(words)})
                continue
            reason = None if words[-1].isdigit() else words.pop()
            times = (datetime.fromtimestamp(int(word), UTC) for word in reversed(words[1:]))
            span = dict(zip(("end", "start", "setup_start"), times, strict=False))
            commit.append(key | span | held | {"machine": words[0], "reason": reason})
        instant = datetime.fromtimestamp(int(now), UTC)
        segments.append(Segment(shop=shop, seq=seq, time=instant, policy=1, revoke=revoke, commit=commit))
    return segments


def rules(events, segments, **options):
    segments = segments_of(segments) if isinstance(segments, str) else segments
    verdict = check_stream([to_event(event) for event in events], segments, **options)
    return {violation.rule for violation in verdict.violations}
