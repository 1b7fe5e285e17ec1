"""The service's settings, each read from a `WITHSTAND_*` variable."""

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

from withstand.contract.limits import Limits


class Settings(BaseSettings, Limits):
    """The library's limits are settings too, so this passes wherever `Limits` is asked for."""

    model_config = SettingsConfigDict(env_prefix="WITHSTAND_", frozen=True)

    database_url: str = "sqlite:///withstand.sqlite"
    workers: NonNegativeInt = 1
    job_retention_days: PositiveFloat = 30.0
    worker_timeout_seconds: PositiveFloat = 30.0
    max_job_attempts: PositiveInt = 3

    max_body_bytes: PositiveInt = 64 * 2**20
    max_upload_bytes: PositiveInt = 128 * 2**20
    max_unpacked_bytes: PositiveInt = 512 * 2**20
    max_json_depth: PositiveInt = 32
    max_route_seconds: PositiveFloat = 30.0
    max_job_seconds: PositiveFloat = 86_400.0
    max_queued_jobs: PositiveInt = 1_000
