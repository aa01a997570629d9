"""`taktd replay`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from typer import Exit

from ..settings import load_settings
from . import flags, terminal

if TYPE_CHECKING:
    from ..offline.replay import Replay
    from ..planning.planner import Output
    from ..shop.shop import Shop


def replay(
    events: flags.Events,
    output: flags.Output = flags.STANDARD_STREAM,
    models: flags.Models = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    config: flags.Config = None,
) -> None:
    """Plan a file of events as the daemon would, and write the segments."""
    settings = load_settings(config, models=models, policy=policy)
    terminal.require_apart(events, output)
    messages = terminal.read_events(events, settings.limits)
    defaults = flags.defaults_of(settings, assignments)

    from ..offline.replay import Replay

    terminal.load_solver()
    session, rejected = Replay(defaults), False
    with terminal.writing(output) as file, terminal.telling_warnings() as tell:
        for decided in _replayed(session, messages):
            file.writelines(segment.encode() + b"\n" for segment in decided.segments)
            for warning in decided.warnings:
                tell(warning)
            terminal.tell_rejections(decided.rejections)
            rejected |= bool(decided.rejections)
    for name, planner in session.planners.items():
        _summarise_shop(name, planner.shop, aside=output == flags.STANDARD_STREAM)
    raise Exit(int(rejected))


def _summarise_shop(name: str, shop: "Shop", *, aside: bool) -> None:
    if shop.header.removed:
        terminal.summarise(f"Shop {name} was removed", {"segments": shop.header.seq}, aside=aside)
    elif shop.header.serials:
        terminal.summarise(f"Shop {name}", terminal.shop_results(shop), aside=aside)


def _replayed(session: "Replay", messages: list[tuple[int, bytes]]) -> Iterator["Output"]:
    with terminal.progress() as bars:
        yield from map(session.feed, bars.track(session.decode(messages), description="Replaying"))
        bars.add_task("Committing the rest", total=None)
        yield from session.finish()
