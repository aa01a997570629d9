"""The flags that several commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from ...schemas.policy import Patch, Policy, merge, read_patch
from ..settings import Settings

if TYPE_CHECKING:
    from ..shop.shop import Defaults

_SHEET = "Spreadsheets"


def finite(value: float | None) -> float | None:
    """Refuse infinity and NaN."""
    if value is not None and not math.isfinite(value):
        raise BadParameter(f"{value} is not a finite number")
    return value


Config = Annotated[Path | None, Option("--config", help="A TOML file of settings.")]
PolicyFile = Annotated[Path | None, Option("--policy", help="A TOML policy.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="One policy key; repeatable.")
]
Models = Annotated[Path | None, Option(help="The folder of the models that a policy names.")]
Broker = Annotated[str | None, Option(metavar="HOST:PORT", help="The Kafka broker.")]
App = Annotated[str | None, Option(metavar="NAME", help="The prefix of the topics; by default taktd.")]
Data = Annotated[Path | None, Option(metavar="DIR", help="The embedded log's folder; by default taktd-data.")]
Listen = Annotated[
    str | None, Option(metavar="HOST:PORT", help="The HTTP address; by default 127.0.0.1:8080.")
]
Url = Annotated[
    str | None, Option(help="The daemon to talk to without --broker; by default http://127.0.0.1:8080.")
]
Events = Annotated[Path, Argument(help="Events as JSON Lines; - is standard input.")]
Output = Annotated[Path, Option("--output", "-o", help="The file to write; - is standard output.")]
Seed = Annotated[int, Option(min=0, max=2**31 - 1, help="The seed of all random choices.")]
Format = Annotated[
    str | None,
    Option("--format", help="jsp, fjsp, fajsp, osp, rcpsp, csv, xlsx or events; by default detected."),
]
Encoding = Annotated[str | None, Option(help="The code page, such as cp1252.", rich_help_panel=_SHEET)]
Decimal = Annotated[str | None, Option(help="The decimal mark: point or comma.", rich_help_panel=_SHEET)]
Dates = Annotated[str | None, Option(help="The order in dates: dmy or mdy.", rich_help_panel=_SHEET)]
Timezone = Annotated[str | None, Option(help="The zone of dates with no offset.", rich_help_panel=_SHEET)]
Start = Annotated[str | None, Option(help="The instant of time 0.", rich_help_panel=_SHEET)]
Sheet = Annotated[str | None, Option(help="The workbook's sheet.", rich_help_panel=_SHEET)]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="FIELD=HEADING",
        help="Read the column with that heading as that field; repeatable.",
        rich_help_panel=_SHEET,
    ),
]
Unit = Annotated[
    str | None, Option(help="The unit of times that state none: s, min or h.", rich_help_panel=_SHEET)
]
DueDay = Annotated[
    str | None, Option(help="What a due day with no time means: its start or end.", rich_help_panel=_SHEET)
]
Repeats = Annotated[
    str | None,
    Option(help="What rows that repeat an operation are: steps or alternatives.", rich_help_panel=_SHEET),
]
Releases = Annotated[
    str | None,
    Option(help="What the release of a later step holds: the job or the step.", rich_help_panel=_SHEET),
]

STANDARD_STREAM = Path("-")


def defaults_of(settings: Settings, assignments: list[str] | None, base: Patch | None = None) -> "Defaults":
    """What shops begin with. The assignments override the policy file, which overrides `base`."""
    policy = Policy().patched(merge(base or {}, read_patch(settings.policy, assignments or ())))

    from ...policies.stages import check_policy
    from ..shop.shop import Defaults

    check_policy(policy, settings.models)
    return Defaults(policy, settings.limits, settings.models)
