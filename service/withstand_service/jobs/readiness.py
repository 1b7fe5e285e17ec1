"""Whether a job could be stored. Reading cannot tell: a full disk and a read-only file both read well."""

import threading
from collections.abc import Callable
from time import monotonic

from withstand_service.jobs.outages import Cause, Unavailable

_FRESH_SECONDS = 4.0
"""How long the outcome of a write stands. Anyone may ask for readiness, so this also bounds the trials."""
_PATIENCE_SECONDS = 0.5
"""A trial that takes longer is waiting for another writer, and a probe must not wait with it."""


class Readiness:
    """Remembers a refused write, and repeats a trial write when it is asked and knows nothing recent."""

    def __init__(self, try_writing: Callable[[bool], None]) -> None:
        """`try_writing` is told whether the last write was refused."""
        self._try_writing = try_writing
        self._refusal: Unavailable | None = None
        self._stale_at = 0.0
        self._trying = threading.Lock()

    def note(self, outage: Unavailable | None) -> None:
        """The outcome of a write. That the database is unreachable shows in any read, and needs no remembering."""
        self._refusal = outage if outage and outage.cause is not Cause.UNREACHABLE else None
        self._stale_at = monotonic() + _FRESH_SECONDS

    def check(self) -> None:
        if monotonic() >= self._stale_at and self._trying.acquire(blocking=False):
            trial = threading.Thread(target=self._try, daemon=True)
            trial.start()
            trial.join(_PATIENCE_SECONDS)
        if refusal := self._refusal:
            raise Unavailable(str(refusal), refusal.cause)

    def _try(self) -> None:
        try:
            self._try_writing(self._refusal is not None)
            self.note(None)
        except Unavailable as outage:
            self.note(outage)
        finally:
            self._trying.release()
