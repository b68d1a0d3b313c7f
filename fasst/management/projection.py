"""The projection of one option for one batch of replicates, on any operating model."""

import numpy as np

from fasst.management.fishing import Fishing
from fasst.management.operating import Census, OperatingModel, Taken
from fasst.management.plan import Watch
from fasst.management.policy import Policy
from fasst.management.replicates import Replicates
from fasst.processes.arrays import Array

_MET = 1e-8  # a quota that is missed by less than this share was taken


def project(
    model: OperatingModel, policy: Policy, replicates: Replicates, years: int
) -> dict[str, Array]:
    """What happens, by name: (replicate, then instant, step or year, then as `Taken` has it)."""
    baseline, world = model.baseline, model.begin(replicates, years)
    seasons = baseline.effort.shape[1]
    watch = Watch(baseline, replicates, years, list(baseline.past), baseline.last_catch)
    censuses: list[Census] = []
    steps: list[Taken] = []
    shortfalls, quotas = [], []
    for year in range(years):
        watch.censuses.append(world.census(year * seasons))
        plan = policy.plan(year, baseline.effort)
        by_season, quota = plan.fishing(watch, policy.max_fishing_mortality)
        quotas.append(quota)
        for season, fishing in enumerate(by_season):
            step = year * seasons + season
            censuses.append(world.census(step) if season else watch.censuses[-1])
            steps.append(world.advance(step, fishing))
            shortfalls.append(_shortfall(fishing, steps[-1].catch, 1 / seasons))
        watch.last_catch = sum(taken.catch for taken in steps[-seasons:])
    censuses.append(world.census(years * seasons))

    def through_time(values: list[Array]) -> Array:
        shape = (len(replicates), *values[0].shape[1:])
        return np.stack([np.broadcast_to(value, shape) for value in values], axis=1)

    records = {name: through_time([getattr(t, name) for t in steps]) for name in Taken._fields}
    for name in ("spawning_biomass", "biomass"):
        records[name] = through_time([getattr(census, name) for census in censuses])
    by_year = records["f_over_f_msy"].reshape(len(replicates), years, seasons, -1)
    return records | {
        "f_over_f_msy": by_year.sum(axis=2),
        "catch_shortfall": through_time(shortfalls),
        "quota": through_time(quotas),
    }


def _shortfall(fishing: Fishing, catch: Array, step_length: float) -> Array:
    """The tonnes of each quota that were not landed, shared among its fleets as the catch is."""
    quotas = fishing.quotas
    if quotas is None:
        return np.broadcast_to(0.0, catch.shape)
    wanted, landed = quotas.rate * step_length, quotas.landed(catch)
    missing = np.where(wanted - landed > _MET * wanted, wanted - landed, 0.0)
    if not missing.any():
        return np.broadcast_to(0.0, catch.shape)
    weights = np.where(quotas.spread(landed, 0.0)[..., None] > 0, catch, 1.0) * quotas.counted
    return weights * quotas.spread(missing / quotas.landed(weights), 0.0)[..., None]
