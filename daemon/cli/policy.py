"""`taktd policy`: reading, trying and changing the policy of a shop in a running daemon."""

import getpass
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option, Typer

from ...schemas.decoding import parse_message
from ...schemas.errors import InputError, prefixed, quote, suggest
from ...schemas.jsonlines import split_messages
from ...schemas.policy import Patch, Policy, differences, flattened, merge, nested, read_patch
from ...schemas.text import read_bytes
from ..client import Client, ShopClient
from ..settings import load_settings
from . import flags, policy_output

app = Typer(help="Read, try and change a shop's policy in a running daemon.", no_args_is_help=True)

T = TypeVar("T")
Shop = Annotated[str | None, Option(help="The shop; needed where the daemon has several.")]
Url = Annotated[str | None, Option(help="Any daemon of the group; by default http://127.0.0.1:8080.")]
Keys = Annotated[
    list[str] | None, Argument(metavar="[KEY=VALUE]...", help="Policy keys, as --set takes them.")
]
Unset = Annotated[
    list[str] | None, Option(metavar="KEY", help="Return a key to the daemon's value; repeatable.")
]
Author = Annotated[str | None, Option(help="Who makes the change; by default your login name.")]
Reason = Annotated[str | None, Option("--reason", "-m", help="Why.")]
IfVersion = Annotated[int | None, Option(min=1, help="Refuse unless this version is in force.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON, as the daemon answers.")]


@app.command()
def get(
    shop: Shop = None,
    version: Annotated[int | None, Option(help="An earlier version.")] = None,
    overrides: Annotated[
        bool, Option("--overrides", help="Only the keys that the shop sets itself.")
    ] = False,
    as_json: AsJson = False,
    url: Url = None,
    config: flags.Config = None,
) -> None:
    """Print the policy as TOML, which --policy reads."""
    client = _connect(shop, url, config)
    entry = _version(client.call("GET", "policy/history"), version)
    document = entry["overrides" if overrides else "policy"]
    if as_json:
        print(json.dumps({"version": entry["version"], "policy": document}))
    else:
        policy_output.policy(client.shop, entry["version"], document)


@app.command("set")
def set_keys(
    keys: Keys = None,
    shop: Shop = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    unset: Unset = None,
    author: Author = None,
    reason: Reason = None,
    if_version: IfVersion = None,
    create: Annotated[bool, Option("--create", help="Open the shop if the daemon has none such.")] = False,
    url: Url = None,
    config: flags.Config = None,
) -> None:
    """Change the keys that are named, from the next cycle on."""
    if not (patch := _patch(policy, assignments, keys, unset)):
        raise InputError("there is nothing to set: give KEY=VALUE, --policy FILE or --unset KEY")
    client = _connect(shop, url, config)
    if not create and not client.exists():
        raise InputError(f"{client.absence()}; --create opens it")
    _tell_change(client, client.call("PATCH", "policy", patch, _signed(author, reason), if_version))


@app.command()
def history(shop: Shop = None, as_json: AsJson = False, url: Url = None, config: flags.Config = None) -> None:
    """List the versions, newest first, with who changed what and why."""
    entries = _connect(shop, url, config).call("GET", "policy/history")
    _show(entries, policy_output.history, as_json)


@app.command()
def diff(
    older: Annotated[int | None, Argument(help="A version; by default the last but one.")] = None,
    newer: Annotated[int | None, Argument(help="A version; by default the one in force.")] = None,
    shop: Shop = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    url: Url = None,
    config: flags.Config = None,
) -> None:
    """Show how two versions differ, or what --policy and --set would change in one."""
    patch, patching = _patch(policy, assignments), bool(policy or assignments)
    if patching and newer is not None:
        raise InputError("with --policy or --set, name one version at most")
    entries = _connect(shop, url, config).call("GET", "policy/history")
    if patching:
        first = _version(entries, older)
        title, second = f"Version {first['version']}, patched", _patched(first, patch)
    else:
        first, last = entries[:2][-1] if older is None else _version(entries, older), _version(entries, newer)
        title, second = f"Version {first['version']} to version {last['version']}", last["policy"]
    policy_output.changes(title, differences(first["policy"], second))


@app.command()
def rollback(
    version: Annotated[
        int | None, Argument(help="The version to bring back; by default the last but one.")
    ] = None,
    shop: Shop = None,
    author: Author = None,
    reason: Reason = None,
    if_version: IfVersion = None,
    url: Url = None,
    config: flags.Config = None,
) -> None:
    """Bring an earlier version back, as a new version."""
    client = _connect(shop, url, config)
    if version is None:
        if_version = if_version or client.call("GET", "policy")["version"]
        if (version := if_version - 1) == 0:
            raise InputError("there is no version before version 1")
    body = {"version": version}
    _tell_change(client, client.call("POST", "policy/rollback", body, _signed(author, reason), if_version))


@app.command("what-if")
def what_if(
    keys: Keys = None,
    events: Annotated[Path | None, Option(help="Supposed events as JSON Lines; - is standard input.")] = None,
    shop: Shop = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    unset: Unset = None,
    as_json: AsJson = False,
    url: Url = None,
    config: flags.Config = None,
) -> None:
    """Plan a copy of the shop under other keys or supposed events, and show the differences."""
    body = {"policy": _patch(policy, assignments, keys, unset), "events": _events(events) if events else []}
    if not any(body.values()):
        raise InputError("there is nothing to suppose: give KEY=VALUE, --policy FILE or --events FILE")
    answer = _connect(shop, url, config).call("POST", "what-if", body)
    _show(answer, policy_output.what_if, as_json)


@app.command()
def shadow(
    keys: Keys = None,
    end: Annotated[bool, Option("--end", help="Stop running a shadow.")] = False,
    shop: Shop = None,
    policy: flags.PolicyFile = None,
    assignments: flags.Assignments = None,
    unset: Unset = None,
    author: Author = None,
    reason: Reason = None,
    as_json: AsJson = False,
    url: Url = None,
    config: flags.Config = None,
) -> None:
    """Run other keys beside the live policy. With none, show the shadow and its results."""
    if (patch := _patch(policy, assignments, keys, unset)) and end:
        raise InputError("--end takes no keys")
    method = "DELETE" if end else "PUT" if patch else "GET"
    answer = _connect(shop, url, config).call(method, "policy/shadow", patch or None, _signed(author, reason))
    _show(answer, policy_output.shadow, as_json)


def _connect(shop: str | None, url: str | None, config: Path | None) -> ShopClient:
    return ShopClient(Client(load_settings(config, url=url)), shop)


def _show(answer: T, as_text: Callable[[T], None], as_json: bool) -> None:
    if as_json:
        print(json.dumps(answer))
    else:
        as_text(answer)


def _patch(
    file: Path | None,
    assignments: list[str] | None,
    keys: list[str] | None = None,
    unset: list[str] | None = None,
) -> Patch:
    """A null for an unknown key would pass unnoticed, so those are checked here."""
    known = flattened(Policy().model_dump())
    for key in unset or ():
        if key not in known:
            raise InputError(f"--unset: {quote(key)} is not a known key{suggest(key, known)}")
    for key in keys or ():
        if "=" not in key:
            raise InputError(f"a key is set as KEY=VALUE, such as solve.budget=2, not {quote(key)}")
    return merge(nested(dict.fromkeys(unset or ())), read_patch(file, [*(assignments or ()), *(keys or ())]))


def _patched(entry: dict[str, Any], patch: Patch) -> Patch:
    """A version under a patch. Its keys that are as the preset has them are taken to follow the preset."""
    preset = Policy().patched({"preset": entry["policy"]["preset"]})
    own = {one["key"]: one["after"] for one in differences(preset.model_dump(), entry["policy"])}
    return preset.patched(merge(nested(own), entry["overrides"])).patched(patch).model_dump()


def _events(file: Path) -> list[dict[str, Any]]:
    events = []
    for number, message in split_messages(read_bytes(file)):
        with prefixed(f"{file}: line {number}"):
            events.append(parse_message(message))
    return events


def _signed(author: str | None, reason: str | None) -> dict[str, str]:
    try:
        author = getpass.getuser() if author is None else author
    except (KeyError, OSError):  # A container's user may have no name.
        author = ""
    return {"author": author, "reason": reason or ""}


def _version(entries: list[dict[str, Any]], version: int | None) -> dict[str, Any]:
    for entry in entries:
        if version in (None, entry["version"]):
            return entry
    oldest, newest = entries[-1]["version"], entries[0]["version"]
    raise InputError(f"version {version} is not in the history, which has {oldest} to {newest}")


def _tell_change(client: ShopClient, answer: dict[str, Any]) -> None:
    entry = _version(client.call("GET", "policy/history"), answer["version"])
    policy_output.changes(f"Version {entry['version']} is in force in shop {client.shop}", entry["changes"])
