"""The daemon's settings: from flags, then `TAKTD_*` variables, then a TOML file."""

import os
import socket
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from ..schemas.errors import InputError, explain, quote
from ..schemas.limits import YEAR, Limits
from ..schemas.policy import merge, read_toml
from ..schemas.text import read_text
from ..schemas.values import read_seconds
from ..streams.kafka.settings import ClientSettings, KafkaOptions


class Settings(BaseSettings):
    """A nested key is a variable with two underscores, as in `TAKTD_LIMITS__MACHINES`."""

    model_config = SettingsConfigDict(
        env_prefix="TAKTD_",
        env_nested_delimiter="__",
        env_ignore_empty=True,
        frozen=True,
        hide_input_in_errors=True,
    )

    broker: str | None = None
    app: str = "taktd"
    data: Path = Path("taktd-data")
    retention: float | None = None
    listen: str = "127.0.0.1:8080"
    advertise: str | None = None
    url: str = "http://127.0.0.1:8080"
    clock: Literal["wall", "event"] = "wall"
    workers: int = Field(default=1, ge=1, le=64)
    policy: Path | None = None
    models: Path | None = None
    token: SecretStr | None = None
    token_file: Path | None = None
    protect_reads: bool = False
    log_format: Literal["auto", "json", "text"] = "auto"
    limits: Limits = Limits()
    kafka: KafkaOptions = KafkaOptions()

    @field_validator("token", mode="before")
    @classmethod
    def _check_token(cls, token: object) -> object:
        if not isinstance(token, str | SecretStr | None):
            raise ValueError("must be a string: put it in quotes")
        return token

    @field_validator("retention", mode="before")
    @classmethod
    def _read_retention(cls, span: object) -> float | None:
        if span is None:
            return None
        if not 1 <= (seconds := read_seconds(span)) <= 100 * YEAR:
            raise ValueError("must be from a second to a hundred years; leave it out to keep everything")
        return seconds

    @field_validator("kafka", mode="before")
    @classmethod
    def _check_table(cls, table: object) -> object:
        """Pydantic's own complaint would quote the value, password and all."""
        if not isinstance(table, dict | KafkaOptions):
            raise ValueError("must be one table, written [kafka]")
        return table

    @field_validator("url", "advertise")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        if url is not None and ("@" in url or not url.startswith(("http://", "https://"))):
            raise ValueError("must begin with http:// or https://, and hold no login")
        return url

    def address(self) -> tuple[str, int]:
        """The host and port of `listen`."""
        host, _, port = self.listen.rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port[:6]) < 2**16):
            raise InputError(f"listen: must be HOST:PORT, such as 127.0.0.1:8080, not {quote(self.listen)}")
        return host.strip("[]") or "127.0.0.1", int(port)

    def advertised(self) -> str:
        """The URL at which other replicas send clients here."""
        host, port = self.address()
        host = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        return self.advertise or f"http://{host}:{port}"

    def bearer_token(self) -> str | None:
        """The token, from its variable or its file."""
        if self.token is not None and self.token_file is not None:
            raise InputError("set token or token_file, not both")
        if self.token_file is not None:
            name, token = "token_file", read_text(self.token_file).strip()
        elif self.token is not None:
            name, token = "token", self.token.get_secret_value().strip()
        else:
            return None
        if not (token and token.isascii() and token.isprintable()):
            raise InputError(f"{name}: the token must be one line of ASCII characters, and not empty")
        return token


_KEYS = [
    *Settings.model_fields,
    *(f"limits.{name}" for name in Limits.model_fields),
    *(f"kafka.{name}" for name in KafkaOptions.model_fields),
    *(f"kafka.client.{name}" for name in ClientSettings.model_fields),
]


def load_settings(file: Path | None = None, **flags: Any) -> Settings:
    """The settings; a flag that is None was not given. Without a `file`, `TAKTD_CONFIG` may name one."""
    file = file or (Path(os.environ["TAKTD_CONFIG"]) if os.environ.get("TAKTD_CONFIG") else None)
    try:
        stated = merge(read_toml(file) if file else {}, EnvSettingsSource(Settings)())
        return Settings(**merge(stated, {name: value for name, value in flags.items() if value is not None}))
    except ValidationError as error:
        raise explain(error, _KEYS) from None
    except SettingsError as error:
        raise InputError(str(error)) from None
