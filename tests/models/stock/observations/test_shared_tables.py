"""Samples that share a table by age and length get what each would from its own."""

from types import SimpleNamespace

import numpy as np
import pytest

from fasst.models.stock.observations.exposure import _over_shared_tables
from fasst.models.stock.observations.per_fish import PerFish
from fasst.models.stock.observations.places import StepWeights
from fasst.processes.schedule import Schedule


@pytest.mark.parametrize(("wanted", "kept"), [((0, 1, 0), "esl"), ((0, 0, 1), "esa")])
def test_entries_are_grouped_by_every_period_region_and_fleet_that_they_pick(wanted, kept):
    random = np.random.default_rng(0)
    step, region, fleet = (random.integers(count, size=60) for count in (6, 2, 3))
    key = Schedule(random.random((2, 1, 2, 4, 5)), np.arange(6) % 2)
    selectivity = Schedule(random.random((2, 2, 3, 1, 4, 5)), np.arange(6) // 3)
    spread = SimpleNamespace(during=key, fleets=SimpleNamespace(selectivity=selectivity))
    history = SimpleNamespace(
        model=SimpleNamespace(spread=spread), inputs=SimpleNamespace(growth=None)
    )
    entries = StepWeights(60, np.arange(60), step, region, fleet, np.zeros(60), np.ones(60))
    per_fish, fish = PerFish(history, entries), random.random((60, 2, 4, 1))
    each = fish * per_fish.age_length_key() * per_fish.share("selectivity")
    found = _over_shared_tables(fish, per_fish, lambda own: [own.share("selectivity")], wanted)
    np.testing.assert_allclose(found.squeeze(), np.einsum(f"esal->{kept}", each), rtol=1e-13)
