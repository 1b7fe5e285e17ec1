"""Applies the rules for slips to a request and its answer."""

from withstand.contract.answers import Answer, Caution
from withstand.contract.refusal import Path, join
from withstand.contract.requests import Request
from withstand.contract.slips.roles import fields_by_role
from withstand.contract.slips.rules import RULES, Case

SLIPS = frozenset(code for code, _, _ in RULES)
_MOST_NAMED = 5


def slips_in(request: Request, answer: Answer) -> list[Caution]:
    """One warning for each code that a rule trips."""
    fields = fields_by_role(request, answer)
    case = Case(request, answer, fields)
    found: dict[str, list[tuple[Path, str]]] = {}
    for code, role, rule in RULES:
        if role in fields:
            for slip in rule(fields[role], case):
                found.setdefault(code, []).append(slip)
    return [Caution(code=code, message=_message(slips)) for code, slips in found.items()]


def _message(slips: list[tuple[Path, str]]) -> str:
    """Fields that were read alike are named together."""
    paths: dict[str, list[str]] = {}
    for path, reading in slips[:_MOST_NAMED]:
        paths.setdefault(reading, []).append(join(*path))
    sentences = [f"{', '.join(named)}: {reading}" for reading, named in paths.items()]
    if len(slips) > _MOST_NAMED:
        sentences.append(f"Likewise {len(slips) - _MOST_NAMED:,} more")
    return ". ".join(sentences)
