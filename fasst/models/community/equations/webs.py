"""Food webs drawn at random (Pedersen 2006, section 7.3). Rows eat columns."""

import numpy as np

from fasst.processes.weight_grid import Array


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
