import json
import subprocess
import sys

SCRIPT = r"""
import logging, warnings
from withstand_service.logs import configure_logging, log
configure_logging("warning")
log("too quiet")
log("job", logging.WARNING, name='a\n{"event": "forged"}\r\u2028\x85\x1b[2J\ud800')
warnings.warn("two\nlines")
logging.getLogger("library").info("too quiet")
logging.getLogger("library").error("broke %s", "badly", exc_info=ValueError("cause"))
"""


def test_whatever_is_logged_is_one_line_of_ascii():
    lines = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True).stderr.decode().splitlines()
    assert all(line.isascii() and line.isprintable() for line in lines)
    job, warning, error = map(json.loads, lines)
    assert (job["event"], job["level"]) == ("job", "warning")
    assert "two\nlines" in warning["message"]
    assert (error["message"], error["traceback"]) == ("broke badly", "ValueError: cause\n")
