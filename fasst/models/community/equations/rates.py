"""From a state to the rates that hold for one step, one function for each."""

from typing import NamedTuple

import numpy as np

from fasst.models.community.equations import feeding
from fasst.models.community.equations.model import Community, State
from fasst.processes.arrays import Array


class Outsider(NamedTuple):
    """An animal that is modelled elsewhere, and eats and is eaten in the spectrum."""

    mass: Array
    """Grams of it, (..., region, weight) on the full grid."""
    interaction: Array
    """Each species' preference for it, (species,)."""
    predation: Array
    """The mortality a year that it inflicts, laid out as `feeding.prey_mass`."""


class Rates(NamedTuple):
    """Rates a year, (..., region, species, weight) unless noted."""

    encounter: Array
    """Grams of food that one fish meets."""
    hunger: Array
    """One minus the feeding level."""
    search: Array
    """The share of the region that all fish of a bin clear of their preferred prey."""
    growth: Array
    predation_mortality: Array
    natural_mortality: Array
    """Predation, background and starvation."""
    resource_mortality: Array
    """(..., region, weight) on the full grid."""
    eggs: Array
    """Recruits before any ceiling, (..., region, species, 1)."""
    recruits: Array
    """(..., region, species, 1)"""


def vital_rates(community: Community, state: State, outsider: Outsider | None = None) -> Rates:
    """Every rate but fishing. Nothing here reaches across regions."""
    laws = community.laws
    prey = feeding.prey_mass(community, state)
    if laws.switching == "none":
        food, chosen = feeding.available_food(community, prey), None
    else:
        offered = feeding.food_by_prey(community, prey)
        chosen = feeding.chosen_prey(offered)
        food = offered[-1] + offered[:-1].max(axis=0)
    if outsider is not None:
        food = food + community.preference(
            outsider.interaction[:, None] * outsider.mass[..., None, :]
        )
    encounter = community.search_rate * food
    hunger = feeding.hunger(community, encounter)
    search = hunger * community.search_rate * state.fish
    if laws.predation == "none":
        eaten = np.zeros_like(prey)
    else:
        eaten = feeding.predation_mortality(community, search, chosen)
    if outsider is not None:
        eaten = eaten + outsider.predation
    predation = eaten[..., :-1, -community.grid.bins :]

    balance = community.assimilation * hunger * encounter - community.metabolism
    surplus = np.maximum(balance, 0.0)
    invested = reproductive_investment(community, surplus)
    mortality = predation + community.background_mortality
    if laws.starvation == "proportional":
        mortality += community.starvation * (surplus - balance)
    eggs = community.recruits_per_gram * np.vecdot(invested, state.fish)[..., None]
    return Rates(
        encounter,
        hunger,
        search,
        surplus - invested,
        predation,
        mortality,
        eaten[..., -1, :],
        eggs,
        recruits(community, eggs),
    )


def reproductive_investment(community: Community, surplus: Array) -> Array:
    """Grams a year that one fish spends on eggs: a share of its surplus, or a cost up to it."""
    if community.laws.allocation == "share_of_surplus":
        return community.allocation * surplus
    return np.minimum(community.allocation, surplus)


def recruits(community: Community, eggs: Array) -> Array:
    """Recruits a year: eggs / (1 + eggs / max_recruits), or the eggs if there is no ceiling."""
    if community.laws.reproduction == "proportional":
        return eggs
    return eggs / (1 + eggs / community.max_recruits)
