"""All of a model's data, as the scenario's `observations`."""

from typing import Any

from fasst.importers.ss3 import mean_values, samples
from fasst.importers.ss3.ageing import AgeingErrors
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.first_state import equilibrium_catches
from fasst.importers.ss3.fleets import ballpark
from fasst.importers.ss3.indices import indices
from fasst.importers.ss3.size_frequencies import size_frequencies
from fasst.importers.ss3.tags import tags


def data_sets(draft: Draft, fleets: dict[str, Any], moving: bool) -> dict[str, Any]:
    """The sets of each kind, of which there may be none."""
    matrices, own_bins = AgeingErrors(draft), size_frequencies(draft, fleets)
    return {
        "indices": indices(draft, fleets),
        "equilibrium_catches": equilibrium_catches(draft),
        "fbar": ballpark(draft),
        "discards": mean_values.discards(draft, fleets),
        "mean_sizes": mean_values.mean_sizes(draft, fleets),
        "mean_sizes_at_age": mean_values.mean_sizes_at_age(draft, fleets, matrices),
        "weights": own_bins["weights"],
        "lengths": samples.lengths(draft, fleets) | own_bins["lengths"],
        **samples.ages(draft, fleets, matrices),
        "tags": tags(draft, moving),
    }
