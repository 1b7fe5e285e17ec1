"""The entries of a history: what is known of the past."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from withstand.contract.requests import Model, NonNegative, Number, Positive
from withstand.contract.unions import branch, chosen_by, number_or_object


class KnownLoad(Model):
    """Survived this load, and took its damage. On the event clock it adds 1 to the age."""

    type: Literal["load"] = "load"
    """The kind of entry."""
    value: Number
    """The load."""


class Service(Model):
    """Survived this long under the random `load`, unrecorded."""

    type: Literal["service"] = "service"
    """The kind of entry."""
    duration: NonNegative
    """How long: a whole number of loads on the event clock."""


class Idle(Model):
    """Aged this long with no load."""

    type: Literal["idle"] = "idle"
    """The kind of entry."""
    duration: NonNegative
    """How long: a whole number on the event clock."""


class Measurement(Model):
    """The resistance at that moment was measured, with a normal error."""

    type: Literal["measurement"] = "measurement"
    """The kind of entry."""
    value: Number
    """The reading."""
    std: Positive
    """The standard deviation of its error."""


class Repair(Model):
    """The resistance was multiplied by a factor. The age runs on."""

    type: Literal["repair"] = "repair"
    """The kind of entry."""
    factor: Positive
    """The factor."""


HistoryEvent = TypeAliasType(
    "HistoryEvent", Annotated[KnownLoad | Service | Idle | Measurement | Repair, Field(discriminator="type")]
)
HistoryEntry = TypeAliasType(
    "HistoryEntry",
    Annotated[
        Annotated[Number, branch("number")] | Annotated[HistoryEvent, branch("object")],
        chosen_by(
            number_or_object, 'must be a load that was survived, or an entry such as {"type": "idle", "duration": 5}'
        ),
    ],
)
