"""The service's settings, each read from a `WITHSTAND_*` variable."""

import os
import re
from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeInt, PositiveInt, ValidationError, field_validator

from withstand.contract.limits import Limits
from withstand.contract.refusal import nearest
from withstand_service.keys import Key, read_keys

PREFIX = "WITHSTAND_"
_SQLITE = re.compile(r"sqlite:///(?!:memory:).+")
_POSTGRESQL = re.compile(
    r"postgres(ql)?(\+psycopg)?://([^@]*@)?(\[[^]]+\]|[^:/?@]*)(:\d+)?(/(?P<database>[^?]*))?(\?.*)?"
)
Duration = Annotated[float, Field(gt=0, le=1e9, allow_inf_nan=False)]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _default_computing() -> int:
    """One process a core, and the two that are kept for light requests."""
    return min(usable_cores(), 16) + 2


class Settings(Limits):
    """The library's limits are settings too, so this passes wherever `Limits` is asked for."""

    database_url: str = Field("sqlite:///withstand.sqlite", repr=False)
    workers: NonNegativeInt = 1
    job_retention_days: Duration = 30.0
    worker_timeout_seconds: Duration = 30.0
    max_job_attempts: PositiveInt = 3

    api_keys: tuple[Key, ...] = ()
    allow_open_network: bool = False
    allowed_hosts: tuple[str, ...] = ()
    log_level: Literal["info", "warning", "error"] = "info"

    max_body_bytes: PositiveInt = 64 * 2**20
    max_upload_bytes: PositiveInt = 128 * 2**20
    max_unpacked_bytes: PositiveInt = 512 * 2**20
    max_buffered_bytes: PositiveInt = 2**30
    max_json_depth: Annotated[int, Field(ge=1, le=200)] = 32
    max_json_values: PositiveInt = 10_000_000
    max_read_seconds: Duration = 120.0
    max_route_seconds: Duration = 30.0
    max_job_seconds: Duration = 86_400.0
    max_queued_jobs: PositiveInt = 1_000
    max_computing: Annotated[int, Field(ge=1, le=512)] = Field(default_factory=_default_computing)
    max_requests: PositiveInt = 4_096
    max_waiting: NonNegativeInt = 256
    max_wait_seconds: Duration = 20.0

    @field_validator("api_keys", mode="before")
    @classmethod
    def _read_keys(cls, value: Any) -> Any:
        return read_keys(value) if isinstance(value, str) else value

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _read_hosts(cls, value: Any) -> Any:
        hosts = [host.strip().lower() for host in value.split(",")] if isinstance(value, str) else value
        if not all(re.fullmatch(r"[\w.-]+", host) for host in hosts):
            raise ValueError("must be host names between commas, with no scheme or port")
        return hosts

    @field_validator("log_level", mode="before")
    @classmethod
    def _fold_level(cls, value: Any) -> Any:
        return str(value).lower()

    @field_validator("database_url")
    @classmethod
    def _check_database(cls, url: str) -> str:
        if not (_SQLITE.fullmatch(url) or _POSTGRESQL.fullmatch(url)):
            raise ValueError("must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE")
        if (server := _POSTGRESQL.fullmatch(url)) and not server["database"]:
            raise ValueError("names no database: write postgresql://USER:PASSWORD@HOST/DATABASE")
        if _SQLITE.fullmatch(url) and not os.path.isdir(os.path.dirname(url.removeprefix("sqlite:///")) or "."):
            raise ValueError("names a file in a folder that does not exist; an absolute path starts sqlite:////")
        return url


DEFAULT_SETTINGS = Settings.model_construct()


def load_settings(**overrides: Any) -> Settings:
    """The settings of a command, which a bad one ends with one line. No value is repeated: it may be a secret.

    Overrides come from the command's options, and are None where they were not given.
    """
    values: dict[str, Any] = {}
    for variable, value in os.environ.items():
        if not variable.upper().startswith(PREFIX):
            continue
        name = variable[len(PREFIX) :].lower()
        if name in Settings.model_fields:
            values |= {name: value} if value else {}
        # Only near misses: orchestrators set variables of their own, such as WITHSTAND_SERVICE_HOST.
        elif meant := nearest(name, Settings.model_fields, cutoff=0.88):
            raise SystemExit(f"withstand: {variable} is no setting; did you mean {PREFIX}{meant.upper()}?")
    try:
        return Settings(**values | {name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        raise SystemExit(f"withstand: {PREFIX}{str(fault['loc'][0]).upper()} {cause}") from None
