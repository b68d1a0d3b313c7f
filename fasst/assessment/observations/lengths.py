"""Length samples."""

from dataclasses import dataclass

from fasst.assessment.distributions import Composition
from fasst.assessment.history import History
from fasst.assessment.observations import samples
from fasst.assessment.observations.observation_set import SetData
from fasst.assessment.observations.places import Setting
from fasst.errors import Key
from fasst.scenario.observations import LengthsSpec


@dataclass(frozen=True, eq=False)
class Lengths(samples.Samples):
    """Around the catch at length of each sample's period."""

    bin_column = "length"

    def axes(self) -> set[str]:
        return super().axes() | {"length"}

    def predict(self, history: History, data: SetData) -> Composition:
        fish = self.caught(history, {"length"})[:, 0] @ samples.length_shares(
            history.grid, self.bins
        )
        return self.composition(history, fish, self.places.fleet)


def read_lengths(spec: LengthsSpec, key: Key, setting: Setting) -> Lengths:
    """Length samples of the scenario."""
    theta = samples.read_theta(spec, key, setting)
    table, places, counts = samples.read_counts(spec, setting, ("length",))
    edges, bins = samples.read_length_bins(table, spec, setting.inputs.grid)
    first, observed, labels = samples.gather_samples(table, places, counts, (bins, len(edges)))
    places = places.take(first)
    units = setting.units(places, **labels)
    return Lengths(key, spec, units, observed, edges, setting.footprint(places), places, theta)
