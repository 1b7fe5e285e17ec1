"""The reference cases: requests with answers that were computed independently of this code."""

import json
import re
from pathlib import Path

CASES = [
    case | {"file": file.stem}
    for file in sorted(Path(__file__).parents[1].glob("cases/*.json"))
    for case in json.loads(file.read_text())
]


def case_named(name):
    return next(case for case in CASES if case["name"] == name)


def misses(case, answer):
    """The expectations of a case that an answer does not meet, each with what it gave instead."""
    found = [(check, _looked_at(answer, check)) for check in case.get("expect", [])]
    return [(check, got) for check, got in found if not _meets(got, check)]


def _looked_at(answer, check):
    if "at" in check:
        return _at(answer, check["at"])
    return str(answer).lower() if "says" in check else [warning["code"] for warning in answer["warnings"]]


def _at(answer, path):
    for part in re.findall(r"\[-?\d+\]|[^.\[]+", path):
        answer = answer[int(part[1:-1])] if part.startswith("[") else answer[part]
    return answer


def _meets(got, check):
    if "no_warning" in check:
        return check["no_warning"] not in got
    if wanted := check.get("warning") or check.get("says"):
        return wanted.lower() in got
    if "equals" in check:
        return got == check["equals"]
    if type(got) not in (int, float):
        return False
    if "value" not in check:
        return check.get("min", got) <= got <= check.get("max", got)
    miss = abs(got - check["value"])
    return miss <= check.get("abs", 0) or miss <= check.get("rel", 0) * abs(check["value"])
