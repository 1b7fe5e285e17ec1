"""What an answer comes to, in a sentence. It reads as safe only where nothing casts doubt on it."""

from typing import Literal, NamedTuple

from withstand_service.render.report import Json, Report
from withstand_service.render.text import counted, index, number, phrase, shortened

Tone = Literal["met", "doubt", "missed", "plain"]


class Verdict(NamedTuple):
    tone: Tone
    heading: str
    sentence: str


def verdict(report: Report) -> Verdict:
    if report.kind == "portfolio":
        return _ranking(report)
    subject = report.subject
    if any(warning["code"] == "not_converged" for warning in report.warnings) or _lacks_pf(subject):
        return Verdict("doubt", "No verdict", "The method did not converge, so nothing is shown about safety.")
    if report.kind == "design":
        found = _design(report)
    elif report.kind == "inspection-plan":
        found = _plan(report)
    elif report.answer.get("target"):
        found = _against_target(report)
    else:
        found = Verdict("plain", "No target was set", _finding(report))
    doubts = _doubts(report)
    if not doubts:
        return found
    heading = f"{found.heading}, with reservations" if found.tone == "met" else found.heading
    return Verdict("missed" if found.tone == "missed" else "doubt", heading, " ".join([found.sentence, *doubts]))


def _lacks_pf(report: Report) -> bool:
    """A survivor's resistance, and a frame without variables, have none to lack."""
    if report.kind == "residual" or (report.kind == "frame-collapse" and not report.body.get("variables")):
        return False
    return report.answer["pf"] is None


def _doubts(report: Report) -> list[str]:
    accuracy, codes = report.subject.answer["accuracy"], {warning["code"] for warning in report.warnings}
    doubts = []
    if accuracy.get("pf_upper") is not None:
        bound = number(accuracy["pf_upper"], 2)
        doubts.append(f"No failure was seen in the simulation, which shows only that pf is below {bound} (95 %).")
    elif accuracy["relative_error"] is None and report.subject.answer.get("pf") is not None:
        doubts.append("This is an approximation with no estimate of its error.")
    if "tolerance_not_met" in codes:
        error = accuracy["relative_error"]
        size = "" if error is None else f": the estimated error is {number(100 * error, 2)} %"
        doubts.append(f"The tolerance was not met{size}.")
    if codes - {"tolerance_not_met", "no_failure_seen"}:
        doubts.append("Read the warnings.")
    return doubts


def _chance(pf: float | None, beta: float | None) -> str:
    return f"pf = {number(pf, 3)}" + ("" if beta is None else f" (β = {index(beta)})")


def _limit(report: Report, target: Json) -> str:
    window = "" if target["period"] is None else f" in any period of {report.duration(target['period'])}"
    return f"β ≥ {index(target['beta'])} (pf ≤ {number(target['pf'], 3)}){window}"


def _finding(report: Report) -> str:
    """The result, with no judgement."""
    answer = report.answer
    if report.kind == "residual":
        return _survivor(report)
    sentences = []
    if answer["pf"] is not None and answer["accuracy"].get("pf_upper") is None:
        span = "" if report.horizon is None else f" within {report.duration(report.horizon)}"
        sentences.append(f"The probability of failure{span} is {_chance(answer['pf'], answer['beta'])}.")
    if report.kind == "frame-collapse":
        factor = answer["load_factor"]
        sentences.append(
            "The mean loads cannot cause collapse."
            if factor is None
            else f"At the means, the frame collapses at a load factor of {number(factor)}"
            + (": it cannot carry its loads." if factor <= 1 else ".")
        )
    return " ".join(sentences)


def _survivor(report: Report) -> str:
    answer, when = report.answer, "now" if report.horizon is None else f"after {report.duration(report.horizon)}"
    if answer["mean"] is None:
        return f"Nothing survives {when}."
    bound = "" if answer["lower_bound"] is None else f", and is at least {number(answer['lower_bound'])}"
    moments = f"a mean of {number(answer['mean'])} and a standard deviation of {number(answer['std'])}"
    return f"A survivor's resistance {when} has {moments}{bound}."


def _against_target(report: Report) -> Verdict:
    answer = report.answer
    target, accuracy, time = answer["target"], answer["accuracy"], answer["target_time"]
    limit, worst = _limit(report, target), f"at worst, {_chance(target['worst_pf'], target['worst_beta'])}"
    finding = f" {_finding(report)}" if target["period"] or report.kind == "residual" else ""
    if time is not None:
        when = f"after {report.duration(time)}" if time and report.horizon else "at once"
        return Verdict("missed", "Target not met", f"The target, {limit}, is breached {when}; {worst}.{finding}")
    if accuracy.get("pf_upper") is not None:
        if accuracy["pf_upper"] > target["pf"]:
            return Verdict("doubt", "No verdict", f"Too few samples were drawn to show that {limit}.")
        return Verdict("met", "Target met", f"The target, {limit}, holds.")
    if target["worst_pf"] is None or target["worst_pf"] * (1 + (accuracy["relative_error"] or 0)) > target["pf"]:
        sentence = f"The target, {limit}, lies within the error of the result: {worst}.{finding}"
        return Verdict("doubt", "Too close to call", sentence)
    span = "" if report.horizon is None else f" for {report.duration(report.horizon)}"
    return Verdict("met", "Target met", f"The target, {limit}, holds{span}; {worst}.{finding}")


def _plan(report: Report) -> Verdict:
    answer = report.answer
    times, limit = answer["inspections"]["time"], _limit(report, answer["target"])
    plan = counted(len(times), "inspection") + (f", the first after {report.duration(times[0])}," if times else "")
    if answer["target_time"] is not None:
        sentence = f"Even with {plan} the target, {limit}, is breached after {report.duration(answer['target_time'])}."
        return Verdict("missed", "Target not met", sentence)
    if not times:
        return Verdict("met", "Target met", f"The target, {limit}, holds with no inspection. {_finding(report)}")
    sentence = f"With {plan} the target, {limit}, holds in each interval, provided that none finds a crack."
    return Verdict("met", "Target met if inspected", f"{sentence} {_finding(report)}")


def _design(report: Report) -> Verdict:
    value = f"{shortened(report.body['vary'], 60)} = {number(report.answer['value'], 5)}"
    limit = _limit(report.subject, report.answer["target"])
    return Verdict("met", "Target met at the value found", f"The target, {limit}, is just met at {value}.")


def _ranking(report: Report) -> Verdict:
    assets = report.answer["assets"]
    ranked = [asset for asset in assets if asset["pf"] is not None]
    breaches = sum(asset["target_time"] is not None for asset in assets)
    warned = sum(bool(asset["warnings"]) for asset in ranked)
    sentences = []
    if ranked:
        name, chance = shortened(phrase(ranked[0]["id"]), 40), _chance(ranked[0]["pf"], ranked[0]["beta"])
        sentences.append(f"Of {counted(len(assets), 'asset')}, the riskiest assessed is {name}, with {chance}.")
    if breaches:
        sentences.append(f"The target is breached by {counted(breaches, 'asset')}.")
    if len(ranked) < len(assets):
        sentences.append(f"{counted(len(assets) - len(ranked), 'asset')} could not be assessed, and may be riskier.")
    if warned:
        sentences.append(f"Read the warnings on {counted(warned, 'asset')}.")
    if breaches:
        return Verdict("missed", "Target not met", " ".join(sentences))
    if warned or len(ranked) < len(assets):
        return Verdict("doubt", "Ranked, with reservations" if ranked else "No verdict", " ".join(sentences))
    return Verdict("plain", "Ranked", " ".join(sentences))
