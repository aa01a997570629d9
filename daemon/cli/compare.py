"""`taktd compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ...schemas.errors import InputError, prefixed
from ...schemas.events import JobDefinition, PolicyEvent, ShopConfigured
from ...schemas.instances.options import SheetOptions
from ...schemas.limits import Limits
from ...schemas.policy import PRESETS
from ..settings import Settings, load_settings
from . import flags, terminal

if TYPE_CHECKING:
    from ..offline.compare import ComparedPolicy
    from ..planning.decoded_event import DecodedEvent
    from ..shop.shop import Defaults

_DEFAULT = "default"


def compare(
    events: Annotated[
        Path, Argument(help="Events as JSON Lines, a plant workbook or an order book; - is standard input.")
    ],
    policies: Annotated[
        list[str] | None,
        Argument(
            metavar="[POLICY]...",
            help="Each a TOML file, a preset, KEY=VALUE with commas between several, or 'default'.",
        ),
    ] = None,
    files: Annotated[list[Path] | None, Option("--policy", help="One more TOML policy; repeatable.")] = None,
    assignments: flags.Assignments = None,
    shop: Annotated[str | None, Option(help="Only this shop's events.")] = None,
    runs: Annotated[int, Option(min=1, max=100, help="Replays of each policy, on different seeds.")] = 1,
    output: Annotated[Path | None, Option("--output", "-o", help="Also write the table, as .csv.")] = None,
    plot: Annotated[Path, Option(help="The plot to write, as .svg.")] = Path("comparison.svg"),
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    dates: flags.Dates = None,
    timezone: flags.Timezone = None,
    start: flags.Start = None,
    sheet: flags.Sheet = None,
    columns: flags.Columns = None,
    unit: flags.Unit = None,
    due_day: flags.DueDay = None,
    repeats: flags.Repeats = None,
    releases: flags.Releases = None,
    models: flags.Models = None,
    config: flags.Config = None,
) -> None:
    """Replay one file of events under several policies, and give a table and a plot. --set holds for all."""
    settings = load_settings(config, models=models)
    _require_outputs(events, output, plot)
    options = SheetOptions(
        encoding,
        decimal,
        dates,
        timezone,
        start,
        sheet,
        tuple(columns or ()),
        unit,
        due_day,
        repeats,
        releases,
    )
    messages = _messages(events, options, settings.limits)
    assignments = assignments or []
    named = [_policy(name, settings, assignments) for name in policies or ()]
    named += (_policy(file, settings, assignments) for file in files or ())
    if not named:
        raise InputError("name a policy to compare: a TOML file, a preset or KEY=VALUE")
    if len(named) == 1:
        named.insert(0, _policy(_DEFAULT, settings, assignments))

    from ..exports import policy_comparison

    compared = _replay_each(_events_to_replay(messages, named[0][1], shop), named, runs)
    rejections = {one.offset: one for each in compared for run in each.runs for one in run.rejections}
    terminal.tell_rejections(rejections[offset] for offset in sorted(rejections))
    _tell_warnings(compared)
    if not compared[0].runs[0].curve:
        raise InputError("every job was rejected, so there is nothing to compare")
    terminal.tabulate(policy_comparison.as_rows(compared))
    for path, data in (
        (output, policy_comparison.as_csv(compared)),
        (plot, policy_comparison.as_svg(compared).encode()),
    ):
        if path is not None:
            with terminal.writing(path) as file:
                file.write(data)
            terminal.complain(f"Wrote {path}")
    raise Exit(int(bool(rejections)))


def _messages(path: Path, options: SheetOptions, limits: Limits) -> list[tuple[int, bytes]]:
    """A file's events by line. All those of a spreadsheet happen at its start."""
    from ...schemas.instances.reading import is_spreadsheet, read_instance

    if not is_spreadsheet(path):
        return terminal.read_events(path, limits)
    instance = read_instance(path, None, options, limits)
    terminal.tell_account(instance.account)
    timed = (event.model_copy(update={"time": instance.origin}) for event in instance.events)
    return [(number, event.encode()) for number, event in enumerate(timed, 1)]


def _tell_warnings(compared: list["ComparedPolicy"]) -> None:
    """Each once, however many runs gave it."""
    given = (warning for each in compared for run in each.runs for warning in run.warnings)
    with terminal.telling_warnings() as tell:
        for warning in {(one.shop, one.offset, one.message): one for one in given}.values():
            tell(warning)


def _require_outputs(events: Path, table: Path | None, plot: Path) -> None:
    for path, suffix, what in ((table, ".csv", "table"), (plot, ".svg", "plot")):
        if path is not None and path.suffix.lower() != suffix:
            raise InputError(f"the {what} is a {suffix} file, not {path}")
    terminal.require_apart(events, table, plot)


def _policy(given: str | Path, settings: Settings, assignments: list[str]) -> tuple[str, "Defaults"]:
    """A policy with its name. What is not a file overrides the policy of the settings, and `--set`."""
    if given in PRESETS:
        assignments = [*assignments, f"preset={given}"]
    elif isinstance(given, str) and "=" in given and not given.lower().endswith(".toml"):
        assignments = [*assignments, *given.split(",")]
    elif given != _DEFAULT:
        given = Path(given)
        settings = settings.model_copy(update={"policy": given})
    with prefixed(f"policy {terminal.printable(str(given))}"):
        return str(given), flags.defaults_of(settings, assignments)


def _events_to_replay(
    messages: list[tuple[int, bytes]], defaults: "Defaults", shop: str | None
) -> list["DecodedEvent"]:
    """The stream without its own changes of policy, which would undo the ones to compare."""
    from ..offline.replay import Replay

    events = [event for event in Replay(defaults).decode(messages) if shop in (None, event.shop)]
    kept = [event for event in events if not isinstance(event.content, PolicyEvent)]
    if not any(isinstance(event.content, JobDefinition) for event in kept):
        raise InputError(f"the file has no valid job.arrived event{'' if shop is None else ' for that shop'}")
    if len(kept) < len(events):
        terminal.complain(f"warning: the file's policy events ({len(events) - len(kept):,}) are left out")
    if any(isinstance(one.content, ShopConfigured) and one.content.tracking != "assumed" for one in kept):
        terminal.complain("warning: the floor's reports hold every policy to what was really done")
    return kept


def _replay_each(
    events: list["DecodedEvent"], named: list[tuple[str, "Defaults"]], runs: int
) -> list["ComparedPolicy"]:
    """One replay after the other, since each solve takes all cores and runs against a clock."""
    from ..offline.compare import ComparedPolicy, score

    terminal.load_solver()
    compared = []
    with terminal.progress() as bars:
        bar = bars.add_task("", total=len(named) * runs * len(events))
        for name, defaults in named:
            bars.update(bar, description=f"Replaying under {terminal.printable(name)}")
            scores = [score(events, defaults, run, lambda: bars.advance(bar)) for run in range(runs)]
            compared.append(ComparedPolicy(name, scores))
    return compared
