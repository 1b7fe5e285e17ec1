"""The one runner of the studies: this body, with these values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from withstand.contract.answers import Answer
from withstand.contract.limits import Limits
from withstand.contract.progress import Progress, silent
from withstand.contract.query import Body
from withstand.contract.refusal import Path, Refusal
from withstand.contract.requests import Request
from withstand.queries import Query
from withstand.studies.paths import with_values


class _Stopped(BaseException):
    """Carries what the progress callback raised past the handlers for a run's own faults."""

    def __init__(self, cause: Exception) -> None:
        self.cause = cause


@dataclass(frozen=True)
class Variation:
    """A query's body, to be run again and again with other values at some of its paths."""

    query: Query
    body: Body
    limits: Limits

    def request(self, values: Mapping[Path, Any]) -> Request:
        return self.query.parse(with_values(self.body, values), self.limits)

    def answer(self, values: Mapping[Path, Any], progress: Progress = silent) -> Answer:
        return self.query.solve(self.request(values), progress=progress)

    def outcome(self, values: Mapping[Path, Any], progress: Progress = silent) -> tuple[Request, Answer] | Refusal:
        """For a run that may fail alone: its request and answer, or its fault. What `progress` raises passes."""

        def relay(fraction: float) -> None:
            try:
                progress(fraction)
            except Exception as error:
                raise _Stopped(error) from None

        try:
            request = self.request(values)
            return request, self.query.solve(request, progress=silent if progress is silent else relay)
        except _Stopped as stopped:
            raise stopped.cause from None
        except Refusal as refusal:
            return refusal
        except Exception as error:
            cause = f"Withstand met an unexpected {type(error).__name__}; please report it with these values"
            return Refusal("", cause, "internal_error")
