"""What an operator can set about Kafka."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator


class KafkaSecurity(BaseModel):
    """How to reach the brokers. Without `ca_file`, TLS trusts the system's certificate authorities."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    certificate_file: Path | None = None
    key_file: Path | None = None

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

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("set password or password_file, not both")
        if self.uses_sasl and not (self.username and (self.password or self.password_file)):
            raise ValueError(f"{self.protocol} needs a username, and a password or password_file")
        if not self.uses_sasl and (self.username or self.password or self.password_file):
            raise ValueError("a username or password needs the protocol SASL_SSL or SASL_PLAINTEXT")
        if not self.uses_tls and (self.ca_file or self.certificate_file):
            raise ValueError("certificates need the protocol SSL or SASL_SSL")
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs certificate_file")
        return self


class KafkaOptions(KafkaSecurity):
    """Times are in seconds. `partitions` and `replication` apply only to topics that taktd creates."""

    partitions: int = Field(default=4, ge=1, le=10_000)
    replication: int | None = Field(default=None, ge=1, le=100)
    session_timeout: float = Field(default=6, ge=1, le=300)
    commit_deadline: float = Field(default=10, ge=1, le=300)
    accept_input_loss: bool = False
