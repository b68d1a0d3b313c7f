"""Amounts of several populations that share the regions.

Fish are held as (..., region, kind, age, length), and the kinds run through the sexes within each
population. Spawners and recruits are held by *group*, the fish of one population in one region: the
last axis then runs through the populations within each region. With one population the kinds are
the sexes, the groups are the regions, and nothing here changes an array.
"""

import numpy as np

from fasst.processes.arrays import Array, namespace
from fasst.processes.cells import lump, total


def split(by_group: Array, populations: int) -> Array:
    """Amounts (..., group) as (..., region, population)."""
    regions = by_group.shape[-1] // populations
    return by_group.reshape(*by_group.shape[:-1], regions, populations)


def joined(values: Array) -> Array:
    """Amounts (..., region, population) as (..., group)."""
    return values.reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1])


def by_region(by_group: Array, populations: int) -> Array:
    """Amounts (..., group), added up over the populations."""
    return by_group if populations == 1 else split(by_group, populations).sum(axis=-1)


def by_population(by_group: Array, populations: int) -> Array:
    """Amounts (..., group), added up over the regions."""
    return split(by_group, populations).sum(axis=-2)


def in_groups(by_pool: Array, populations: int, regions: int) -> Array:
    """Values (..., pool) for each of the pool's groups."""
    if populations == 1 or by_pool.shape[-1] == 1:
        return by_pool
    return namespace(by_pool).tile(by_pool, regions)


def shared_out(by_pool: Array, shares: Array, populations: int) -> Array:
    """Amounts (..., pool) times the `shares` (..., group) that their groups get of them."""
    return in_groups(by_pool, populations, shares.shape[-1] // populations) * shares


def group_totals(numbers: Array, per_fish: Array, populations: int) -> Array:
    """The total (..., group) of one value for each fish."""
    if populations == 1:
        return total(numbers, per_fish)
    by_kind = (lump(numbers, (0, *per_fish.shape[-2:])) * per_fish).sum(axis=(-2, -1))
    return joined(by_kind.reshape(*by_kind.shape[:-1], populations, -1).sum(axis=-1))


def on_cells(by_group: Array, populations: int, kinds: int) -> Array:
    """Values (..., group) for each of the group's fish, (..., region, kind, 1, 1)."""
    if populations == 1 or by_group.shape[-1] == 1:
        return by_group[..., None, None, None]
    population_of_kind = np.arange(kinds) // (kinds // populations)
    return split(by_group, populations)[..., population_of_kind, None, None]


def groups_in(regions: Array, populations: int) -> Array:
    """The indices of the groups that live in some regions."""
    return (regions[:, None] * populations + np.arange(populations)).ravel()
