"""What an operator can set about Kafka."""

from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveInt,
    SecretStr,
    field_validator,
    model_validator,
)


class ClientSettings(BaseModel):
    """Kafka's own settings, for each client that has them. Those that the guarantees rest on are not here."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    batch_size: PositiveInt | None = None
    client_rack: str | None = None
    compression_type: Literal["gzip", "lz4", "snappy", "zstd"] | None = None
    connections_max_idle_ms: PositiveInt | None = None
    fetch_max_bytes: PositiveInt | None = None
    linger_ms: NonNegativeInt | None = None
    max_partition_fetch_bytes: PositiveInt | None = None
    max_request_size: int | None = Field(default=None, ge=2**19 + 2**12)
    metadata_max_age_ms: PositiveInt | None = None
    reconnect_backoff_max_ms: PositiveInt | None = None
    reconnect_backoff_ms: PositiveInt | None = None
    request_timeout_ms: int | None = Field(default=None, ge=1000)
    retry_backoff_ms: PositiveInt | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_dots(cls, table: object) -> object:
        if not isinstance(table, dict):
            return table
        return {name.replace(".", "_"): value for name, value in _flattened(table).items()}


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted `a.b = 1` as a table within a table."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        flat |= _flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


class KafkaSecurity(BaseModel):
    """How to reach the brokers. Without `ca_file`, TLS trusts the system's certificate authorities."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] = "PLAIN"
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    certificate_file: Path | None = None
    key_file: Path | None = None
    token_file: Path | None = None
    token_url: str | None = None
    token_scope: str | None = None
    token_extensions: dict[str, str] = {}
    client: ClientSettings = ClientSettings()

    @property
    def uses_tls(self) -> bool:
        return self.protocol.endswith("SSL")

    @property
    def uses_sasl(self) -> bool:
        return self.protocol.startswith("SASL")

    @field_validator("password", mode="before")
    @classmethod
    def _refuse_without_quoting(cls, password: object) -> object:
        if password is not None and not isinstance(password, str | SecretStr):
            raise ValueError("must be a string: put it in quotes")
        return password

    @field_validator("token_url")
    @classmethod
    def _check_token_url(cls, url: str | None) -> str | None:
        if url is not None:
            parts = urlsplit(url)
            is_local = parts.scheme == "http" and parts.hostname in ("localhost", "127.0.0.1", "::1")
            if "@" in parts.netloc or not (is_local or (parts.scheme == "https" and parts.hostname)):
                raise ValueError("must begin with https://, and hold no login")
        return url

    @model_validator(mode="after")
    def _check_tokens(self) -> Self:
        if self.mechanism != "OAUTHBEARER":
            if self.token_file or self.token_url or self.token_scope or self.token_extensions:
                raise ValueError("the token settings need the mechanism OAUTHBEARER")
        elif not self.uses_sasl:
            raise ValueError("OAUTHBEARER needs the protocol SASL_SSL or SASL_PLAINTEXT")
        elif bool(self.token_file) == bool(self.token_url):
            raise ValueError("OAUTHBEARER needs either token_file or token_url")
        return self

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("set password or password_file, not both")
        has_login = self.username and (self.password or self.password_file)
        if self.uses_sasl and not (has_login or self.token_file):
            raise ValueError(f"{self.protocol} needs a username, and a password or password_file")
        if not self.uses_sasl and (self.username or self.password or self.password_file):
            raise ValueError("a username or password needs the protocol SASL_SSL or SASL_PLAINTEXT")
        if not self.uses_tls and (self.ca_file or self.certificate_file):
            raise ValueError("certificates need the protocol SSL or SASL_SSL")
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs certificate_file")
        return self


class KafkaOptions(KafkaSecurity):
    """Times are in seconds. `partitions`, `replication` and `topic` are for topics that taktd creates."""

    partitions: int = Field(default=4, ge=1, le=10_000)
    replication: int | None = Field(default=None, ge=1, le=100)
    session_timeout: float = Field(default=6, ge=1, le=300)
    commit_deadline: float = Field(default=10, ge=1, le=300)
    accept_input_loss: bool = False
    forecasts: bool = True
    topic: dict[Literal["events", "segments", "rejected", "state", "forecasts"], dict[str, str]] = {}

    @field_validator("topic", mode="before")
    @classmethod
    def _spell_as_kafka(cls, topics: object) -> object:
        if not (isinstance(topics, dict) and all(isinstance(table, dict) for table in topics.values())):
            return topics
        return {
            topic: {
                name.replace("_", "."): str(value).lower() if isinstance(value, bool) else str(value)
                for name, value in _flattened(table).items()
            }
            for topic, table in topics.items()
        }
