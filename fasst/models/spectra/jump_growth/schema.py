"""The schema of `model: jump_growth`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, TypeAdapter

from fasst.io.fields import Number, Positive, Section
from fasst.models.spectra.schema import (
    PerturbationSpec,
    SpectrumSpec,
    Weight,
    WeightFishing,
    WeightGridSpec,
)
from fasst.scenario.ranges import ListOrRange, values_of

Efficiency = Annotated[Number, Field(gt=0, le=1)]
LogRatio = Annotated[Number, Field(gt=0, le=25)]
Width = Annotated[Number, Field(ge=0.01, le=5)]


class PreferenceSpec(Section):
    """Preference by the log of predator weight over prey weight. Its integral is 1."""

    model: Literal["gaussian", "box"] = "gaussian"
    """A bell, or an even preference within `width` of the centre."""
    log_ratio: LogRatio
    """beta: the centre."""
    width: Width
    """sigma: the bell's standard deviation, or half the box's width."""


class PredationSpec(Section):
    """How fish search, choose and grow. The search exponent follows from the rest."""

    efficiency: Efficiency
    """K: the share of food that becomes growth."""
    preference: PreferenceSpec
    """Which sizes are eaten."""
    search_volume: Positive = 100.0
    """A: the m3 that a fish of 1 g searches in a year."""


class GridSpec(WeightGridSpec):
    """Weights that are evenly spaced in their logarithm."""

    min_weight: Weight = 1e-3
    """The smallest weight, in g."""
    max_weight: Weight = 1e5
    """The largest weight, in g."""
    step: Positive | None = None
    """The width of a bin in ln(weight); by default 0.1, or a third of a narrower diet's width."""


class StochasticSpec(Section):
    """Whole fish that meet at random."""

    volume: Positive
    """The water that is simulated, in m3. Times `abundance`, it is the paper's Omega."""


def _each(number: Any) -> AfterValidator:
    """Spell a sweep out as a list, and hold each of its values to the limits of that number."""
    return AfterValidator(lambda sweep: TypeAdapter(list[number]).validate_python(values_of(sweep)))


class SweepSpec(Section):
    """The values that `fasst analyse` tries, one parameter at a time."""

    efficiency: Annotated[ListOrRange, _each(Efficiency)] = [0.05, 0.1, 0.2, 0.4, 0.8]
    """Values of K."""
    log_ratio: Annotated[ListOrRange, _each(LogRatio)] = [1, 2, 3, 5, 7]
    """Values of beta."""
    width: Annotated[ListOrRange, _each(Width)] = [0.25, 0.5, 1, 1.5, 2]
    """Values of sigma."""


class AnalysisSpec(Section):
    """What `fasst analyse` does."""

    sweep: SweepSpec = SweepSpec()
    """The values to try."""


class JumpGrowthSpec(SpectrumSpec):
    """A spectrum that looks the same at every size, whose stability has a closed form."""

    model: Literal["jump_growth"]
    """Which model the scenario is for."""
    equation: Literal["jump", "von_foerster", "diffusion"] = "jump"
    """Growth in jumps, or its approximation to first or second order."""
    predation: PredationSpec
    """How fish search, choose and grow."""
    mortality: Number = Field(default=0.0, ge=0, le=100)
    """eta: deaths other than predation, in units of search_volume times abundance."""
    abundance: Number = Field(default=0.01, ge=1e-20, le=1e20)
    """v0: fish per m3 per unit of ln(weight), at 1 g."""
    fishing: WeightFishing | None = None
    """Fishing mortality, per year."""
    grid: GridSpec = GridSpec()
    """The weights that are simulated."""
    boundaries: Literal["stationary", "periodic"] = "stationary"
    """Outside the grid, the spectrum stays on the power law, or repeats what is inside."""
    initial: PerturbationSpec = PerturbationSpec()
    """The first spectrum."""
    stochastic: StochasticSpec | None = None
    """Simulate individuals in place of the equation."""
    analysis: AnalysisSpec = AnalysisSpec()
    """What `fasst analyse` does."""
