"""The likelihoods of a scenario, with the constants that Stock Synthesis gives its own."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fasst.importers.ss3.folder import Model
from fasst.importers.ss3.size_frequencies import NAME as SIZE_FREQUENCIES
from fasst.models.stock.observations.observation_set import ObservationSet, SetData
from fasst.processes.arrays import Array, add_up, special
from fasst.processes.likelihoods.composition import Composition
from fasst.processes.likelihoods.likelihood import Likelihood
from fasst.processes.likelihoods.total_and_split import TotalAndSplit

_COMPONENTS = {
    "catches": "Catch",
    "equilibrium_catches": "Equil_catch",
    "fbar": "F_Ballpark",
    "indices": "Survey",
    "discards": "Discard",
    "mean_sizes": "Mean_body_wt",
    "lengths": "Length_comp",
    "ages": "Age_comp",
    "age_at_length": "Age_comp",
    "mean_sizes_at_age": "Size_at_age",
}
_SIZES = "Gen_Size_Comp"
PENALTIES = {
    ("Recruitment", "Forecast_Recruitment"): ("recruitment.deviations",),
    ("Parm_priors", "Parm_devs"): ("priors",),
    ("InitEQ_regime",): ("initial.regime",),
    ("Parm_softbounds",): ("soft_bounds",),
}
"""Components of Stock Synthesis, and those of a fit that add up to them."""


def _of_values(model: Model, found: ObservationSet, observed: Array, own: Likelihood) -> Array:
    """The sd offset is the share of the log of each standard error that counts."""
    normal: Any = getattr(own, "log", own)
    log_sd = np.log(normal.variance[:, 0]) / 2
    unit = 1.0 if own.log_scale else getattr(found.spec, "scale", 1.0)
    counted = 0.0 if found.kind.endswith("catches") else model.control.sd_offset
    return own.nll(observed) - log_sd + counted * (log_sd - np.log(unit))


def _of_samples(
    model: Model, fleets: list[str], found: ObservationSet, observed: Array, own: Likelihood
) -> Array:
    """A Dirichlet-multinomial has its constant. For lengths, partition 0 decides that for all."""
    dirichlet = getattr(found.spec, "likelihood", None) == "dirichlet_multinomial"
    with_constant = np.full(len(observed), dirichlet)
    if found.kind == "lengths" and SIZE_FREQUENCIES not in found.name:
        options = model.data.length_options
        owners = (options.get((fleets.index(name) + 1, 0)) for name in found.units["fleet"])
        with_constant = np.array([bool(own and own.dirichlet) for own in owners])
    return own.nll(observed) + with_constant * own.nll_constant(observed)


def _of_tags(data: SetData, own: TotalAndSplit) -> dict[str, float]:
    """The split lacks the offset that makes an exact fit 0, and the totals have their constant."""
    observed, count = data.observed, len(own.totals.mean)
    sums = add_up(observed, own.total, count)
    of_totals, of_split = own.parts(observed)
    saturated = special(np).xlogy(observed, observed / np.maximum(sums[own.total], 1e-300))[:, 0]
    constant = (own.totals.nll_constant(sums) / np.bincount(own.total, minlength=count))[own.total]
    return {
        "Tag_Data_1": float(own.split_weight * data.weight @ (of_split - saturated)),
        "Tag_Data_2": float(data.weight @ (of_totals + constant)),
    }


def penalties(components: Mapping[str, Array]) -> dict[tuple[str, ...], float]:
    """Those of a fit's components that are not of data."""
    return {
        theirs: sum(float(components.get(name, 0.0)) for name in ours)
        for theirs, ours in PENALTIES.items()
    }


def of_data(
    model: Model, fleets: list[str], fitted: Iterable[tuple[ObservationSet, SetData, Likelihood]]
) -> dict[tuple[str, ...], float]:
    """The negative log-likelihood of each kind of data, by its name in ss_summary.sso."""
    totals: dict[str, float] = defaultdict(float, Catch=0.0)
    for found, data, own in fitted:
        name = _COMPONENTS.get(found.kind)
        if isinstance(own, TotalAndSplit):
            totals |= _of_tags(data, own)
        elif isinstance(own, Composition):
            name = _SIZES if name is None or SIZE_FREQUENCIES in found.name else name
            totals[name] += data.weight @ _of_samples(model, fleets, found, data.observed, own)
        elif name is not None:
            totals[name] += data.weight @ _of_values(model, found, data.observed, own)
    return {(name,): float(value) for name, value in totals.items()}
