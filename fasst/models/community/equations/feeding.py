"""Who meets and eats whom. Arrays are (..., region, species, weight) unless noted."""

import numpy as np

from fasst.models.community.equations.model import Community, State
from fasst.processes.arrays import Array


def prey_mass(community: Community, state: State) -> Array:
    """Grams of each prey on the full grid; the resource follows the species."""
    *leading, species, bins = state.fish.shape
    prey = np.zeros((*leading, species + 1, community.full_grid.bins))
    prey[..., :-1, -bins:] = state.fish
    prey[..., -1, :] = state.resource
    prey *= community.full_grid.weight
    return prey


def available_food(community: Community, prey: Array) -> Array:
    """Grams of suitable food in the region: the sum of interaction x preference x prey mass."""
    return community.preference(community.interaction @ prey)


def food_by_prey(community: Community, prey: Array) -> Array:
    """The terms of `available_food`: (prey, ..., region, predator, weight)."""
    suitable = community.preference(np.moveaxis(prey, -2, 0)[..., None, :])
    return suitable * _interaction_by_prey(community, suitable.ndim)


def chosen_prey(food: Array) -> Array:
    """True where a predator feeds on a prey of `food_by_prey` under `switching: best_prey`.

    It takes the resource and the one species that offers most; the first, where two tie.
    """
    species = np.arange(len(food)).reshape(-1, *[1] * (food.ndim - 1))
    return (species == food[:-1].argmax(axis=0)) | (species == len(food) - 1)


def hunger(community: Community, encounter: Array) -> Array:
    """One minus the feeding level: max_intake / (encounter + max_intake), or 1 if never sated."""
    if community.laws.satiation == "none":
        return np.ones_like(encounter)
    return community.max_intake / (encounter + community.max_intake)


def predation_mortality(community: Community, search: Array, chosen: Array | None) -> Array:
    """Mortality a year of each prey on the full grid, laid out as `prey_mass`.

    `search` is the share of the region that the predators of each bin clear in a year.
    """
    to_prey = community.preference.transposed
    if chosen is None:
        return community.interaction.swapaxes(-1, -2) @ to_prey(search)
    aimed = chosen * search * _interaction_by_prey(community, chosen.ndim)
    if to_prey.matrix.shape[-3] == 1:
        aimed = aimed.sum(axis=-2, keepdims=True)
    return np.moveaxis(to_prey(aimed).sum(axis=-2), 0, -2)


def _interaction_by_prey(community: Community, axes: int) -> Array:
    """The interaction as (prey, ..., region, predator, 1), with this many axes."""
    interaction = community.interaction[(None,) * (axes - 1 - community.interaction.ndim)]
    return np.moveaxis(interaction, -1, 0)[..., None]


def random_web(species: int, generator: np.random.Generator) -> Array:
    """Every preference uniform from 0 to 1."""
    return generator.random((species, species))


def niche_web(species: int, connectance: float, generator: np.random.Generator) -> Array:
    """The niche model of Williams and Martinez (2000), with this expected connectance, below 0.5.

    Each species has a niche value, and eats all whose values lie in a range at or below its own.
    """
    niche = generator.random(species)
    reach = niche * generator.beta(1, 1 / (2 * connectance) - 1, species)
    centre = generator.uniform(reach / 2, niche)
    return (np.abs(niche - centre[:, None]) <= reach[:, None] / 2).astype(float)


def connectance(interaction: Array) -> float:
    """The mean preference (equation 7.9)."""
    return float(interaction.mean())
