"""What a state says about the community: its size structure, diets and trophic levels.

Where there are no fish to measure, an indicator is 0.
"""

import numpy as np

from fasst.models.community.equations import feeding
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import Rates
from fasst.processes.arrays import Array

_TRACE = 1e-4
"""A bin with this share of the fullest bin's biomass counts half in the slope."""

_MAX_LEVELS = 200


def ratio(amount: Array, total: Array | float) -> Array:
    """amount / total, and 0 where the total is 0."""
    shape = np.broadcast_shapes(np.shape(amount), np.shape(total))
    return np.divide(amount, total, out=np.zeros(shape), where=total > 0)


def spectrum_slope(numbers: Array, weight: Array) -> Array:
    """The least-squares slope of log density on log weight, from `numbers` (..., weight).

    The steep tail beyond the largest fish is numerical, and would decide a plain fit. Nearly empty
    bins are faded out; cut off, they would make the slope jump as they fill.
    """
    biomass = numbers * weight
    say = ratio(biomass, biomass + _TRACE * biomass.max(axis=-1, keepdims=True, initial=0.0))
    x, y = np.log(weight), np.log(np.where(numbers > 0, numbers / weight, 1.0))
    x = x - ratio(say @ x, say.sum(axis=-1))[..., None]
    return ratio(np.vecdot(say * x, y), np.vecdot(say * x, x) * (np.count_nonzero(say, -1) > 1))


def large_fish_indicator(numbers: Array, weight: Array, large: float) -> Array:
    """The share of the biomass that is in fish of `large` grams or more."""
    return ratio(numbers @ (weight * (weight >= large)), numbers @ weight)


def mean_weight(numbers: Array, weight: Array) -> Array:
    """Grams of the mean fish."""
    return ratio(numbers @ weight, numbers.sum(axis=-1))


def intake_by_prey(community: Community, state: State, rates: Rates) -> Array:
    """Grams a year that each bin eats: (prey, ..., region, predator, weight)."""
    food = feeding.food_by_prey(community, feeding.prey_mass(community, state))
    if community.laws.switching != "none":
        food = food * feeding.chosen_prey(food)
    return food * rates.search


def trophic_level(community: Community, state: State) -> Array:
    """One more than the mean level of the present diet; the resource is at level 1."""
    prey = feeding.prey_mass(community, state)
    chosen = None
    if community.laws.switching != "none":
        chosen = feeding.chosen_prey(feeding.food_by_prey(community, prey))

    def food(mass: Array) -> Array:
        if chosen is None:
            return feeding.available_food(community, mass)
        return (chosen * feeding.food_by_prey(community, mass)).sum(axis=0)

    total, levels = food(prey), np.ones_like(prey)
    of_fish = levels[..., :-1, -community.grid.bins :]
    # Region by region, so that a block of regions gets the same answer.
    settled = np.zeros((1, 1), bool)
    for _ in range(_MAX_LEVELS):
        improved = np.where(settled, of_fish, 1 + ratio(food(prey * levels), total))
        change = np.abs(improved - of_fish) * (state.fish > 0)
        of_fish[...] = improved
        settled = change.max(axis=(-2, -1), keepdims=True) < 1e-6
        if settled.all():
            break
    return of_fish
