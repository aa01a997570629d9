"""`taktd sync`."""

from pathlib import Path
from typing import Annotated

from pydantic_core import to_json
from typer import Argument, Exit, Option

from ...schemas.answers import MaterialEntry, ResourceEntry
from ...schemas.decoding import DEFAULT_SHOP
from ...schemas.errors import InputError, quote
from ...schemas.events import ShopConfigured
from ...schemas.instances.options import SheetOptions
from ...schemas.values import read_instant
from ...streams.receipts import WAIT_SECONDS
from ..client import Client, ShopClient
from ..settings import load_settings
from ..sync.changes import Change, Differences
from ..sync.comparison import Comparison, ShopState, compare
from . import flags, terminal

_LISTED = 50
"""A real sync lists so many changes of each kind, and a dry run all."""
_NO_PAST = {"after": "2999-01-01T00:00:00Z"}
"""Leaves only the present of a shop's figures."""


def sync(
    workbook: Annotated[Path, Argument(help="A plant workbook: an xlsx file, or a folder of CSV files.")],
    shop: Annotated[str | None, Option(help="The shop; by default the daemon's only one.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List the changes, and send nothing.")] = False,
    remove_many: Annotated[
        bool,
        Option("--remove-many", help="Allow removing over a fifth of the orders, machines or resources."),
    ] = False,
    recount: Annotated[
        bool, Option("--recount", help="Take each stock as a new count, even if it has not changed.")
    ] = False,
    source: Annotated[
        str, Option(metavar="NAME", help="Marks the orders that it creates, and so may remove.")
    ] = "sync",
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    dates: flags.Dates = None,
    timezone: flags.Timezone = None,
    columns: flags.Columns = None,
    unit: flags.Unit = None,
    due_day: flags.DueDay = None,
    repeats: flags.Repeats = None,
    url: flags.Url = None,
    config: flags.Config = None,
) -> None:
    """Bring a running shop in line with a plant workbook."""
    from ...schemas.instances.reading import read_instance

    if not source.strip():
        raise InputError("--source must not be empty")
    settings = load_settings(config, url=url)
    client = Client(settings)
    remote = ShopClient(client, shop or (None if client.call("/shops") else DEFAULT_SHOP))
    exists = remote.exists()
    present = ShopConfigured.model_validate(
        remote.call("GET", "layout") if exists else {}, context=settings.limits
    )
    zone = timezone or present.timezone
    options = SheetOptions(
        encoding,
        decimal,
        dates,
        zone,
        columns=tuple(columns or ()),
        unit=unit,
        due_day=due_day,
        repeats=repeats,
    )
    instance = read_instance(workbook, None, options, settings.limits)
    if not instance.is_plant:
        raise InputError(
            f"{workbook} is no plant workbook: it needs the tables Orders, Routings and Machines"
        )
    terminal.tell_account(instance.account)

    state = _state(remote, present) if exists else ShopState()
    found = compare(instance, state, source.strip(), recount=recount)
    refusal = None if remove_many else found.refusal
    if refusal and not dry_run:
        raise InputError(f"{refusal}. Nothing was sent: see --dry-run, and give --remove-many if it is meant")
    changes = found.changes
    failed = set() if dry_run else {change.subject for change in _send(client, remote.shop, changes)}
    for part in found:
        part.changes = [change for change in part.changes if change.subject not in failed]
        _list(part, len(changes) if dry_run else _LISTED)
    _conclude(
        f"{'Shop' if exists else 'New shop'} {quote(remote.shop)}", found, dry_run=dry_run, failed=len(failed)
    )
    if refusal:
        terminal.complain(f"warning: {refusal}, which needs --remove-many")
    raise Exit(int(bool(failed)))


def _state(remote: ShopClient, layout: ShopConfigured) -> ShopState:
    """The time is read last, so that nothing which the shop has seen pass counts as still to come."""
    return ShopState(
        layout,
        remote.jobs(),
        [ResourceEntry.model_validate(entry) for entry in remote.listing("resources")],
        [MaterialEntry.model_validate(entry) for entry in remote.listing("materials")],
        read_instant(remote.call("GET", "figures", query=_NO_PAST)["samples"][-1]["time"]),
    )


def _send(client: Client, shop: str, changes: list[Change]) -> list[Change]:
    """Return the changes that are not known to be applied. Orders follow only a layout that is."""
    sent = [change for change in changes if change.event]
    layout = [change for change in sent if change.event and change.event["type"] == "shop.configured"]
    if _apply(client, shop, layout):
        return changes
    return _apply(client, shop, sent[len(layout) :])


def _apply(client: Client, shop: str, changes: list[Change]) -> list[Change]:
    if not changes:
        return []
    messages = (to_json((change.event or {}) | {"shop": shop}) for change in changes)
    answers, failed = list(client.send_and_wait(messages, range(len(changes)), WAIT_SECONDS)), []
    for rejection in (one for answer in answers for one in answer.get("rejections", ())):
        failed.append(changes[rejection["line"]])
        terminal.complain(f"{failed[-1].subject}: rejected ({rejection['code']}): {rejection['message']}")
    warnings = {
        (one["code"], one["message"]): None for answer in answers for one in answer.get("warnings", ())
    }
    for code, message in warnings:
        terminal.complain(f"warning: {message} ({code})")
    if any(answer.get("pending") for answer in answers):
        terminal.complain(
            "taktd: the changes are logged, but the daemon has not applied all yet; sync again later"
        )
        return changes
    return failed


def _list(part: Differences, most: int) -> None:
    for verb in ("add", "change", "remove"):
        changes = [change for change in part.changes if change.verb == verb]
        for change in changes[:most]:
            print(terminal.printable(str(change)))
        if len(changes) > most:
            print(f"{verb} {len(changes) - most:,} more")
    for note in part.notes:
        terminal.complain(f"note: {note}")


def _conclude(shop: str, found: Comparison, *, dry_run: bool, failed: int) -> None:
    layout, supplies, jobs = found
    if not (found.changes or failed):
        print(f"{shop} is in line with the workbook; nothing was sent")
        return
    counts = (
        f"{jobs.count('add'):,} added, {jobs.count('change'):,} changed, {jobs.count('remove'):,} removed"
    )
    parts = [
        f"orders {counts}",
        *["layout changed"] * bool(layout.changes),
        *["absences or materials changed"] * bool(supplies.changes),
        *[f"{failed:,} failed"] * bool(failed),
    ]
    print(f"{shop}{', in a dry run that sent nothing' * dry_run}: {'; '.join(parts)}")
