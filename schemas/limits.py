"""The sizes past which input is refused."""

from pydantic import BaseModel, ConfigDict, PositiveInt

from .errors import InputError

YEAR = 366 * 86_400


class Limits(BaseModel):
    """Sizes are in bytes or items, spans in seconds."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    event_bytes: PositiveInt = 2**20
    nesting: PositiveInt = 32
    request_bytes: PositiveInt = 16 * 2**20
    file_bytes: PositiveInt = 256 * 2**20
    job_operations: PositiveInt = 5_000
    machines: PositiveInt = 2_000
    resources: PositiveInt = 2_000
    materials: PositiveInt = 100_000
    needs: PositiveInt = 32
    job_links: PositiveInt = 1_000
    open_operations: PositiveInt = 500_000
    id_length: PositiveInt = 200
    duration: PositiveInt = YEAR
    clock_distance: PositiveInt = 10 * YEAR
    clock_leap: PositiveInt = 31 * 86_400
    setup_cells: PositiveInt = 20_000_000
    waiting_events: PositiveInt = 20_000
    shops: PositiveInt = 100_000
    held_events: PositiveInt = 1_000
    recent_ids: PositiveInt = 10_000
    finished_jobs: PositiveInt = 1_000
    labels: PositiveInt = 32
    remark_length: PositiveInt = 500
    policy_history: PositiveInt = 100
    figure_samples: PositiveInt = 480
    what_ifs: PositiveInt = 2
    what_if_events: PositiveInt = 100
    what_if_operations: PositiveInt = 100_000
    what_if_budget: PositiveInt = 10

    def require(self, name: str, amount: float, what: str) -> None:
        """Refuse `what` where its `amount` is past the limit called `name`."""
        limit = getattr(self, name)
        if amount > limit:
            raise InputError(f"{what} is {amount:,.0f}, past the limit of {limit:,} (limits.{name})", "limit")


DEFAULT_LIMITS = Limits()
