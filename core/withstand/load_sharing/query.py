"""The report of /system."""

from withstand.load_sharing.answer import SystemAnswer
from withstand.load_sharing.examples import SYSTEM_EXAMPLES
from withstand.load_sharing.request import SystemRequest
from withstand.load_sharing.solve import system
from withstand.report.base import Report
from withstand.report.figures import Chances, Entry, Figure, Heading, headline


class SystemReport(Report[SystemAnswer]):
    request_model, answer_model, solve, examples = SystemRequest, SystemAnswer, system, SYSTEM_EXAMPLES
    heading = "Reliability of members that share a load"
    model = (
        "Each member carries its share of one load, and the strengths are joined by a Gaussian copula. A series "
        "system ends at its first failure; a brittle member sheds its force on the rest; a ductile one keeps it."
    )
    source = "Hoshiya (1972); Daniels (1945) for brittle members"

    def figure(self) -> Figure:
        first = self.answer.first_failure
        entries = [
            headline(f"{self.body['behaviour']} system", self.answer.pf, self.answer),
            Entry("first failure", first.pf, "grey"),
            Entry("correlated strengths", first.correlated_strengths, "pale"),
            Entry("independent strengths", first.independent_strengths, "pale"),
            Entry("independent members", first.independent_members, "pale"),
        ]
        yield Heading("The system, beside its first failure and three approximations of that")
        yield Chances(entries)
