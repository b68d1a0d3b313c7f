"""What `check` and a simulation's result say of a stock's ecosystem."""

from typing import Any

import numpy as np
import xarray as xr

from fasst.errors import warn
from fasst.models.ecosystem.conditions import Conditions
from fasst.models.stock.equations.run import spawning_biomass
from fasst.models.stock.inputs.build import at_baseline
from fasst.models.stock.inputs.coupling import Coupling, EcosystemHistory
from fasst.models.stock.inputs.prepared import Prepared
from fasst.processes.arrays import Array
from fasst.processes.calendar import in_seasons
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.results.ssb_basis import SsbBasis
from fasst.results.variables import build_dataset

_NOTICEABLE = 0.1
_TAIL = 0.005


def _parts(prepared: Prepared) -> tuple[Coupling, EcosystemHistory]:
    coupling = prepared.inputs.ecosystem
    assert coupling is not None and coupling.history is not None
    return coupling, coupling.history


def _first_fish(prepared: Prepared) -> tuple[Array, Array]:
    """The grams of one fish in each cell of the first state, and how many there are."""
    numbers, tonnes = prepared.state.numbers, prepared.model.weight.at(0)
    return np.broadcast_to(GRAMS_PER_TONNE * tonnes, numbers.shape).ravel(), numbers.ravel()


def _bins_lived_in(prepared: Prepared) -> slice:
    """The ecosystem's bins from the stock's smallest fish to its largest, tails aside."""
    grid = _parts(prepared)[0].ecosystem.grid
    grams, numbers = _first_fish(prepared)
    if not (grams * numbers).any():
        return slice(None)
    low = np.quantile(grams, _TAIL, weights=numbers, method="inverted_cdf")
    high = np.quantile(grams, 1 - _TAIL, weights=grams * numbers, method="inverted_cdf")
    first, last = np.searchsorted(grid.weight, [low, high])
    return slice(max(int(first) - 1, 0), int(last) + 1)


def warn_of_doubts(prepared: Prepared) -> None:
    """Say so if the ecosystem lacks the stock's weights, or its baseline does not hold still."""
    (coupling, history), seasons = _parts(prepared), prepared.model.calendar.steps_per_year
    weight, (grams, numbers) = coupling.ecosystem.grid.weight, _first_fish(prepared)
    mass = grams * numbers
    if (
        outside := mass[(grams < weight[0]) | (grams > weight[-1])].sum()
    ) > _NOTICEABLE * mass.sum():
        warn(
            f"{outside / mass.sum():.0%} of the stock's biomass lies outside the ecosystem's "
            f"weights, {weight[0]:.3g} to {weight[-1]:,.0f} g, and follows the nearest end. "
            "Widen the ecosystem's grid."
        )
    yearly = [in_seasons(v, seasons).mean(axis=1) for v in history.baseline]
    drift = Conditions(*yearly).over(Conditions(*(values[0] for values in yearly)))
    most = max(abs(np.log(values[..., _bins_lived_in(prepared)])).max() for values in drift)
    if most > _NOTICEABLE:
        warn(
            f"The ecosystem's baseline has not settled: with the first year repeated, predation or "
            f"food at the stock's weights still changes up to {np.exp(most):,.2f}-fold. The stock "
            "follows only the departure from that. Unless the community cycles, give it a longer "
            "initial.spin_up."
        )


def ecosystem_facts(prepared: Prepared) -> dict[str, str]:
    """What was understood of the ecosystem."""
    (coupling, history), spec = _parts(prepared), prepared.inputs.spec.ecosystem
    assert spec is not None
    ecosystem, first = coupling.ecosystem, prepared.model.calendar.start
    baseline = ecosystem.baseline_in_words.format(year=first)
    baseline += ", among the stock's first state" * coupling.feedback
    predation, food = (
        f"{values.min():.3g} to {values.max():.3g} times the baseline's"
        for values in (each[..., _bins_lived_in(prepared)] for each in history.relative)
    )
    return {
        "scenario": coupling.name,
        "steps": f"{ecosystem.calendar.steps_per_year} a year, from {ecosystem.calendar.start}",
        "regions": "one, for all the stock's" if len(ecosystem.regions) == 1 else "matched by name",
        "baseline": baseline,
        "the stock is like": spec.like or ecosystem.usual_likeness,
        "feedback": "the stock eats and is eaten in it" if coupling.feedback else "none",
        "predation": predation,
        "food": food if coupling.growth_response else "not followed",
    }


def _spawning_biomass_at_baseline(prepared: Prepared) -> Array:
    model, state = at_baseline(prepared.inputs, prepared.model).lumped(), prepared.state
    if model.grid.ages == 1:
        state = state._replace(numbers=state.numbers.sum(axis=-2, keepdims=True))
    return spawning_biomass(model, state)


def with_ecosystem(dataset: xr.Dataset, prepared: Prepared) -> xr.Dataset:
    """A stock's result with what its ecosystem did."""
    (coupling, history), calendar = _parts(prepared), prepared.model.calendar
    if all(np.allclose(values, 1, rtol=1e-9) for values in history.relative):
        warn(
            "The ecosystem stays at its baseline, so it changes nothing for the stock. A "
            f"community's fishing in {calendar.start} is part of that baseline: change it in a "
            "later year to see its effect."
        )
    bins = _bins_lived_in(prepared)
    weight = coupling.ecosystem.grid.weight
    coords: dict[str, Any] = {"ecosystem_weight": weight[bins]}
    shape = (calendar.steps, dataset.sizes["region"], len(weight[bins]))
    arrays = {
        "relative_predation": np.broadcast_to(history.relative.predation[..., bins], shape),
        "relative_food": np.broadcast_to(history.relative.food[..., bins], shape),
        "spawning_biomass_at_baseline": _spawning_biomass_at_baseline(prepared),
    }
    if by_species := history.run.biomass(calendar.years):
        coords["ecosystem_species"] = list(by_species)
        arrays["ecosystem_biomass"] = np.stack(list(by_species.values()), axis=-1)
    return SsbBasis.of(dataset).marked(dataset.assign(build_dataset(arrays, coords).data_vars))
