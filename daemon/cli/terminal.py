"""Progress, summaries and output files."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ...schemas.decoding import DEFAULT_SHOP
from ...schemas.errors import InputError, quote
from ...schemas.instances.account import Account
from ...schemas.instances.headings import plant_table
from ...schemas.jsonlines import split_messages
from ...schemas.limits import Limits
from ...schemas.segments import Rejection, ShopWarning
from ...schemas.text import read_bytes
from ...schemas.values import SECOND
from .flags import STANDARD_STREAM

if TYPE_CHECKING:
    from ..shop.shop import Shop

_WARNINGS_PER_CODE = 10

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def progress() -> Progress:
    """Bars on standard error, where that is a terminal."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    return Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    )


@contextmanager
def loading_kernels() -> Iterator[None]:
    """Show why the start may take a while."""
    with progress() as bars:
        bars.add_task("Loading the planner (the first run has to compile it)", total=None)
        yield


def load_solver() -> None:
    """Load the default policy's kernels."""
    from ...policies.warmup import warm_solving

    with loading_kernels():
        warm_solving()


def printable(text: str) -> str:
    """Users' text without the characters that a terminal would obey."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def complain(text: str) -> None:
    """Say one line on standard error."""
    console.print(printable(text))


def tell_account(account: Account) -> None:
    """Say how a file was read, and what is doubtful about that."""
    complain(account.title)
    for topic, text in account.facts:
        complain(f"  {topic:<9} {text}")
    for doubt in account.doubts:
        complain(f"warning: {doubt}")


def tell_rejections(rejections: Iterable[Rejection]) -> None:
    """Say why the events on some lines of a file were not applied."""
    for rejection in rejections:
        complain(f"line {rejection.offset}: {rejection.message} ({rejection.code})")


@contextmanager
def telling_warnings() -> Iterator[Callable[[ShopWarning], None]]:
    """Gives a function that prints the first few warnings of each code. The rest are counted at the end."""
    counts = Counter[str]()

    def tell(warning: ShopWarning) -> None:
        if warning.repeat:
            return
        counts[warning.code] += 1
        if counts[warning.code] <= _WARNINGS_PER_CODE:
            place = "" if warning.offset is None else f"line {warning.offset}: "
            shop = "" if place or warning.shop == DEFAULT_SHOP else f"shop {quote(warning.shop)}: "
            complain(f"{place}warning: {shop}{warning.message} ({warning.code})")

    try:
        yield tell
    finally:
        for code, count in counts.items():
            if count > _WARNINGS_PER_CODE:
                complain(f"warning: {count - _WARNINGS_PER_CODE:,} more are not shown ({code})")


def read_events(path: Path, limits: Limits) -> list[tuple[int, bytes]]:
    """The messages of a file of events by line. There must be some."""
    if messages := split_messages(read_bytes(path, limits)):
        return messages
    source = "standard input" if path == STANDARD_STREAM else f"{path}: the file"
    raise InputError(f"{source} is empty: it has no events")


def require_apart(source: Path, *outputs: Path | None) -> None:
    """Refuse, before any work, outputs that cannot be written or would overwrite the input."""
    for output in (path for path in outputs if path not in (None, STANDARD_STREAM)):
        assert output is not None
        if output.is_dir() or not output.parent.is_dir():
            cause = "it is a folder" if output.is_dir() else "its folder does not exist"
            raise InputError(f"cannot write {output}: {cause}")
        if output.exists() and source.exists() and output.samefile(source):
            raise InputError(f"cannot write {output}: it is the input file")
        is_table = output.suffix.lower() in (".csv", ".tsv") and plant_table(output.stem)
        if is_table and source.is_dir() and output.parent.samefile(source):
            raise InputError(f"cannot write {output}: it is a table of the plant workbook")


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """The file to write, or standard output for `-`."""
    if path == STANDARD_STREAM:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    try:
        file = path.open("wb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    with file:
        yield file


def summarise(title: str, figures: Mapping[str, object], *, aside: bool = False) -> None:
    """Print figures, on standard error if they go `aside` because the data has standard output."""
    rows = (printable(f"  {name:<24}{value}".rstrip()) for name, value in figures.items())
    print(printable(title), *rows, sep="\n", file=sys.stderr if aside else sys.stdout)


def tabulate(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Print rows in columns. The first `left` are flush left, and the others flush right, as numbers are."""
    cells = [[printable(text) for text in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        padded = (
            text + gaps[place] if place < left else gaps[place] + text for place, text in enumerate(row)
        )
        print(f"  {'  '.join(padded)}".rstrip())


def shop_results(shop: "Shop") -> dict[str, object]:
    """A shop's results, over the jobs that are wholly committed. One that still waits may count as late."""
    from ..offline.compare import unfinished_jobs
    from ..shop.history import results

    totals, (waiting, on_hold) = results(shop), unfinished_jobs(shop)
    return {
        "jobs": totals.jobs,
        "late jobs": totals.late_jobs,
        **({"jobs still waiting": waiting} if waiting else {}),
        **({"jobs on hold": on_hold} if on_hold else {}),
        "weighted tardiness": f"{totals.weighted_tardiness / SECOND:.0f} s",
        "mean flow time": f"{totals.flow_time / SECOND / max(1, totals.jobs):.0f} s",
        "makespan": f"{max(0, totals.last_end - (shop.header.opened or 0)) / SECOND:.0f} s",
        "segments": shop.header.seq,
    }
