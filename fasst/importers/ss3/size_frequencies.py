"""Generalised size frequencies: samples by length or by weight, in bins of their own."""

from functools import partial
from typing import Any

import numpy as np

from fasst.importers.ss3.biology import weight
from fasst.importers.ss3.data_file import SizeFrequencies
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import at_start
from fasst.importers.ss3.samples import Source, bin_keys, sample_sets

NAME = "size_frequencies"
"""What the names of their sets begin with."""
_ADJUSTMENT = 7


def _weight(draft: Draft, method: int, fleet: int) -> float:
    return draft.model.control.size_lambdas.get((fleet, method), 1.0)


def _first_edge(draft: Draft, method: SizeFrequencies) -> float:
    """Where truncated samples begin: at the lowest population bin that reaches their first bin."""
    edges = np.array(draft.model.data.population_bins)
    if method.by_weight:
        if draft.model.weights:
            return method.bins[0]
        by_sex = weight(draft).values()
        a, b = (at_start(v.get("female", v) if isinstance(v, dict) else v) for v in by_sex)
        edges = a * edges**b
    below = edges[edges < method.bins[0]]
    return float(below[-1]) if len(below) else method.bins[0]


def size_frequencies(draft: Draft, fleets: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Their sets under the scenario's `observations.lengths` and `observations.weights`."""
    found: dict[str, dict[str, Any]] = {"lengths": {}, "weights": {}}
    for number, method in enumerate(draft.model.data.size_frequencies, 1):
        rows = draft.fitted(method.rows, "size frequencies")
        if len(method.bins) < 2:
            draft.drop("size frequencies with only one bin", len(rows))
            continue
        first = _first_edge(draft, method) if method.truncated else method.bins[0]
        bins = [first, *method.bins[1:]]
        source = Source(
            name=f"{NAME}_{number}",
            column="body_weight" if method.by_weight else "length",
            bins=bins,
            options=lambda fleet, part, own=method.options: own,  # type: ignore[misc]
            weight=partial(_weight, draft, number),
            adjustment_code=_ADJUSTMENT,
        )
        keys = {"weight_bins": bins} if method.by_weight else bin_keys("length", bins)
        keys |= {"of": "biomass" if method.of_biomass else None}
        keys |= {"truncated": method.truncated or None}
        sets = sample_sets(draft, source, [(row, {}) for row in rows], fleets)
        kind = "weights" if method.by_weight else "lengths"
        found[kind] |= {name: values | keys for name, (_, values) in sets.items()}
    return found
