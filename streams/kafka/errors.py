"""Sorts the clients' errors into those that waiting can cure and those that it cannot."""

from collections.abc import Iterator
from contextlib import contextmanager

from kafka import errors

from ..log import LogError


class UnavailableError(LogError):
    """Kafka did not do what was asked, and may on a later attempt."""


_REFUSALS = (
    errors.IncompatibleBrokerVersion,
    errors.InvalidConfigurationError,
    errors.InvalidPartitionsError,
    errors.InvalidRecordError,
    errors.InvalidReplicationFactorError,
    errors.InvalidTopicError,
    errors.MessageSizeTooLargeError,
    errors.PolicyViolationError,
    errors.RecordListTooLargeError,
    errors.UnsupportedCodecError,
    errors.UnsupportedVersionError,
)
FAILED_LOGINS = (
    errors.IllegalSaslStateError,
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
)


def not_allowed(action: str, error: BaseException) -> LogError:
    return LogError(f"this Kafka user is not allowed to {action}: grant the ACL ({error})")


@contextmanager
def attempt(action: str) -> Iterator[None]:
    """Turn what kafka-python raises into a `LogError`. `action` completes "could not ...".

    While a broker is away, the client also fails with plain Python errors. Those are waited out too.
    """
    try:
        yield
    except FAILED_LOGINS as error:
        raise LogError(
            "Kafka refused the login: check kafka.protocol, kafka.mechanism, kafka.username and the "
            f"password or token ({error})"
        ) from None
    except errors.AuthorizationError as error:
        raise not_allowed(action, error) from None
    except _REFUSALS as error:
        raise LogError(f"Kafka refuses to {action}: {error}") from None
    except (errors.KafkaError, OSError) as error:
        raise UnavailableError(f"could not {action}: {error}") from None
    except LogError:
        raise
    except Exception as error:
        raise UnavailableError(f"could not {action}: the client failed with {error!r}") from error
