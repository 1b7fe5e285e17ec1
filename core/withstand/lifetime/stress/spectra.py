"""Spectra and oscillators, as a request gives them, and the moments of the response."""

import math
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator
from typing_extensions import TypeAliasType

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join
from withstand.contract.requests import Model, NonNegative, Positive
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import gauss_panels

_GRAVITY = 9.80665
_LEAST_DAMPING = 1e-7  # a sharper resonance is lost in the rounding of 1 - r²
_ORDER = 12  # of the Gauss rule: about ten digits on an octave, or across a peak's width
_LOG_RISE_A_PANEL = 12.0  # the rule integrates an exponential that rises this much to as many
_ABOUT_A_WAVE_PEAK = np.array([0.3, 0.4, 0.5, 0.62, 0.75, 0.87, 0.94, 1.0, 1.08, 1.17, 1.33, 1.6])


def _damped(ratio: float) -> float:
    if ratio == 0:
        raise Refusal("", "with zero damping the response at resonance is infinite; give a ratio such as 0.02")
    if ratio < _LEAST_DAMPING:
        raise Refusal("", f"must be at least {_LEAST_DAMPING:g}")
    return ratio


Damping = Annotated[NonNegative, AfterValidator(_damped)]


def _amplification(ratio: Array, damping: float) -> Array:
    """|H|² = 1/((1 - r²)² + (2ζr)²)."""
    return as_array(1 / ((1 - ratio**2) ** 2 + (2 * damping * ratio) ** 2))


def _about_a_resonance(omega: float, damping: float) -> Array:
    """Frequencies that close in on a peak, down to its width; beyond critical damping, its two corners."""
    if damping >= 1:
        return np.array([0.5 * omega / damping, 2 * omega * damping])
    offsets = damping * 2.0 ** np.arange(math.ceil(-math.log2(damping)))
    return as_array(omega * np.exp(np.concatenate([-offsets, [0.0], offsets])))


class PiersonMoskowitz(Model):
    """A fully developed sea: S = α·g²·ω⁻⁵·exp(-β·(g/(U·ω))⁴), in m²·s."""

    type: Literal["pierson_moskowitz"] = "pierson_moskowitz"
    """The kind of spectrum."""
    wind_speed: Positive
    """U, in m/s."""
    alpha: Positive = 0.0081
    """Phillips's constant α."""
    beta: Positive = 0.74
    """The constant β."""

    needs_filter: ClassVar[bool] = False

    def at(self, omega: Array) -> Array:
        exponent = -self.beta * (_GRAVITY / (self.wind_speed * omega)) ** 4 - 5 * np.log(omega)
        return as_array(self.alpha * _GRAVITY**2 * np.exp(exponent))

    def corners(self) -> Array:
        """Frequencies ω between which the density is smooth."""
        return as_array((0.8 * self.beta) ** 0.25 * _GRAVITY / self.wind_speed * _ABOUT_A_WAVE_PEAK)


class Jonswap(Model):
    """A growing sea, scaled so that its standard deviation is exactly hs/4."""

    type: Literal["jonswap"] = "jonswap"
    """The kind of spectrum."""
    hs: Positive
    """The significant wave height, in m."""
    tp: Positive | None = None
    """The peak period, in s. Give this or `tz`."""
    tz: Positive | None = None
    """The mean period of this spectrum's zero up-crossings, in s."""
    gamma: Annotated[Positive, Field(le=100)] = 3.3
    """The peak enhancement factor."""

    needs_filter: ClassVar[bool] = False

    def at(self, omega: Array) -> Array:
        peak, area = self._peak_and_area()
        return as_array((self.hs / 4) ** 2 * self._shape(omega / peak) / (peak * area))

    def corners(self) -> Array:
        return as_array(self._peak_and_area()[0] * _ABOUT_A_WAVE_PEAK)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.tp is None) == (self.tz is None):
            raise Refusal("tp", "give exactly one of tp and tz")
        return self

    def _peak_and_area(self) -> tuple[float, float]:
        """ωp, by 2π/tz = √(λ2/λ0) if need be, and the area under the shape."""
        ratios, weights = _rule(_ABOUT_A_WAVE_PEAK)
        area, second = (float(weights @ (self._shape(ratios) * ratios**order)) for order in (0, 2))
        return math.tau / (self.tp or (self.tz or 0.0) * math.sqrt(second / area)), area

    def _shape(self, ratio: Array) -> Array:
        bump = np.exp(-0.5 * ((ratio - 1) / np.where(ratio < 1, 0.07, 0.09)) ** 2)
        return as_array(np.exp(math.log(self.gamma) * bump - 1.25 / ratio**4 - 5 * np.log(ratio)))


class KanaiTajimi(Model):
    """Ground acceleration: white noise in the bedrock, filtered by the soil."""

    type: Literal["kanai_tajimi"] = "kanai_tajimi"
    """The kind of spectrum."""
    s0: Positive
    """The two-sided density of the white noise."""
    omega_g: Positive
    """The soil's natural frequency, in rad/s."""
    damping: Damping
    """The soil's damping ratio."""

    needs_filter: ClassVar[bool] = True

    def at(self, omega: Array) -> Array:
        ratio = omega / self.omega_g
        return as_array(2 * self.s0 * (1 + (2 * self.damping * ratio) ** 2) * _amplification(ratio, self.damping))

    def corners(self) -> Array:
        return _about_a_resonance(self.omega_g, self.damping)


class WhiteNoise(Model):
    """The same density at every frequency."""

    type: Literal["white"] = "white"
    """The kind of spectrum."""
    s0: Positive
    """The two-sided density."""

    needs_filter: ClassVar[bool] = True

    def at(self, omega: Array) -> Array:
        return np.full_like(omega, 2 * self.s0)

    def corners(self) -> Array:
        return np.empty(0)


class TableSpectrum(Model):
    """A one-sided density per Hz: straight between the points, and zero outside them."""

    type: Literal["table"] = "table"
    """The kind of spectrum."""
    frequency: Annotated[list[NonNegative], Field(min_length=2), at_most("max_points", "points")]
    """Frequencies in Hz, rising. One may be given twice, for a step."""
    density: Annotated[list[NonNegative], Field(min_length=2), at_most("max_points", "points")]
    """The density at each."""
    interpolation: Literal["linear", "log"] = "linear"
    """With `log` the lines are straight on logarithmic axes, as test specifications draw them."""

    needs_filter: ClassVar[bool] = False

    def at(self, omega: Array) -> Array:
        if self.interpolation == "linear":
            return as_array(np.interp(omega / math.tau, self.frequency, self.density, left=0, right=0) / math.tau)
        points = np.log(self.frequency), np.log(self.density)
        return as_array(np.exp(np.interp(np.log(omega / math.tau), *points, left=-np.inf, right=-np.inf)) / math.tau)

    def corners(self) -> Array:
        """A steep line on logarithmic axes is cut into pieces."""
        if self.interpolation == "linear":
            return math.tau * as_array(self.frequency)
        climbed = np.append(0.0, np.cumsum(np.abs(np.diff(np.log(self.density)))))
        count = math.ceil(climbed[-1] / _LOG_RISE_A_PANEL)
        cuts = np.exp(np.interp(np.linspace(0.0, climbed[-1], count + 1), climbed, np.log(self.frequency)))
        return math.tau * as_array(np.append(self.frequency, cuts))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.density) != len(self.frequency):
            raise Refusal("density", f"has {len(self.density)} entries, but `frequency` has {len(self.frequency)}")
        for index, (before, value) in enumerate(pairwise(self.frequency), 1):
            if value < before or (index > 1 and value == self.frequency[index - 2]):
                message = f"must rise, or repeat once for a step, but {value:g} follows {before:g}"
                raise Refusal(join("frequency", index), message)
        for field, values in (("frequency", self.frequency), ("density", self.density)):
            if self.interpolation == "log" and 0 in values:
                raise Refusal(join(field, values.index(0)), "must be greater than 0 on logarithmic axes")
        if not np.diff(self.frequency) @ np.add(self.density[:-1], self.density[1:]):
            raise Refusal("density", "is zero everywhere, so there is no vibration")
        return self


Spectrum = TypeAliasType(
    "Spectrum",
    Annotated[PiersonMoskowitz | Jonswap | KanaiTajimi | WhiteNoise | TableSpectrum, Field(discriminator="type")],
)


class Oscillator(Model):
    """A structure with one degree of freedom: H = 1/(1 - r² + 2i·damping·r), where r = ω/ωn."""

    frequency: Positive
    """The natural frequency, in Hz."""
    damping: Damping
    """The ratio to critical damping."""
    input: Literal["force", "wave", "ground"]
    """What the spectrum describes. The transfer is H for `force`, ω²·H for `wave` (an inertia force), and H/ωn² for
    `ground` (the displacement from an acceleration of the ground)."""

    def at(self, omega: Array) -> Array:
        """|transfer|²."""
        natural = math.tau * self.frequency
        factor = omega**4 if self.input == "wave" else natural**-4 if self.input == "ground" else 1.0
        return factor * _amplification(omega / natural, self.damping)

    def corners(self) -> Array:
        return _about_a_resonance(math.tau * self.frequency, self.damping)


def spectral_moments(spectrum: Spectrum, structure: Oscillator | None) -> Array:
    """λk = ∫ ω^k·|transfer|²·S(ω) dω from 0 to infinity, for k = 0, 1, 2."""
    filters = [spectrum] if structure is None else [spectrum, structure]
    omega, weights = _rule(np.concatenate([part.corners() for part in filters]))
    for part in filters:
        weights = weights * part.at(omega)
    return np.array([weights.sum(), weights @ omega, weights @ omega**2])


def _rule(corners: Array) -> tuple[Array, Array]:
    """Gauss nodes and weights on (0, ∞): panels of at most an octave, then the tail, which is smooth in 1/ω."""
    low, high = corners[corners > 0].min() / 4, corners.max() * 4
    octaves = low * 2.0 ** np.arange(math.log2(high / low))
    nodes, weights = gauss_panels(np.unique(np.concatenate([[0.0, high], corners, octaves])), _ORDER)
    inverse, tail = gauss_panels(np.array([0.0, 1 / high]), _ORDER)
    return np.append(nodes, 1 / inverse), np.append(weights, tail / inverse**2)
