"""The log: one JSON object a line, on standard error."""

import json
import logging
import sys
import traceback
from contextlib import suppress
from datetime import UTC, datetime

_threshold = logging.getLogger("withstand")
# Everything outside printable ASCII is escaped, so that nobody's text can start a line.
_encode = json.JSONEncoder(default=str, separators=(",", ":")).encode


def log(event: str, level: int = logging.INFO, /, **fields: object) -> None:
    """Write one line. It goes round the `logging` module's records, which cost a light request a tenth of its time."""
    if _threshold.isEnabledFor(level):
        time = datetime.now(UTC).isoformat(timespec="milliseconds")
        line = _encode({"time": time, "level": logging.getLevelName(level).lower(), "event": event, **fields})
        with suppress(OSError):  # a full disk or a closed pipe must not fail the work that is being logged
            sys.stderr.write(line + "\n")


class _Relay(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        trace = {"traceback": "".join(traceback.format_exception(error))} if error else {}
        log("message", record.levelno, logger=record.name, message=record.getMessage(), **trace)


def configure_logging(level: str = "info") -> None:
    """Set the least level that is written, and bring libraries' warnings and errors into the same form."""
    _threshold.setLevel(level.upper())
    logging.basicConfig(handlers=[_Relay(logging.WARNING)], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
