"""Which shops there are, here and on other replicas, and how their names are spelled in the log."""

import asyncio
import unicodedata
from collections.abc import Callable
from contextlib import suppress

from ...schemas.values import composed
from ...streams.log import Log, LogError
from .shop_runner import REMOVED_KEY, ShopRunner

_HEADER_KEY, _LAYOUT_KEY = "header/", "config/"
"""Every stored shop has the first, and a configured one the second."""
_LOOKUP_SECONDS = 1.0


class Directory:
    """`runners` gives the open shops that are held here."""

    def __init__(self, log: Log, runners: Callable[[], list[ShopRunner]]) -> None:
        self._log, self._runners = log, runners
        self._spellings: dict[str, str] | None = None

    async def shops(self) -> list[str]:
        """The open shops, sorted."""
        return sorted(
            {*await self._open_elsewhere(_HEADER_KEY), *(runner.name for runner in self._runners())}
        )

    async def configured(self) -> set[str]:
        """The shops that `shop.configured` has reached. Planning does not wait long for those elsewhere."""
        elsewhere: set[str] = set()
        with suppress(LogError, TimeoutError):
            async with asyncio.timeout(_LOOKUP_SECONDS):
                elsewhere = await self._open_elsewhere(_LAYOUT_KEY)
        return elsewhere | {runner.name for runner in self._runners() if runner.has_stored(_LAYOUT_KEY)}

    async def _open_elsewhere(self, key: str) -> set[str]:
        found = await self._log.shops_with(key, elsewhere=True)
        return found and found - await self._log.shops_with(REMOVED_KEY, elsewhere=True)

    async def stored_name(self, spelled: str) -> str:
        """The name's composed form, unless an earlier release stored the shop in another spelling.

        Where it stored several spellings as shops of their own, each still names its own.
        """
        name = composed(spelled)
        if spelled == name == unicodedata.normalize("NFD", name):
            return name
        if (spellings := self._spellings) is None:
            stored = sorted(one for one in await self._log.shops_with(_HEADER_KEY) if not one.isascii())
            by_composed = {composed(one): one for one in stored}
            spellings = self._spellings = by_composed | {one: one for one in stored}
        return spellings.get(spelled) or spellings.get(name, name)

    def forget_spellings(self) -> None:
        """A partition has come here, perhaps from a replica of an earlier release."""
        self._spellings = None
