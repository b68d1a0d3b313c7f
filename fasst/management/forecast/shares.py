"""From a forecast's `fleet_shares` and `region_shares` to the parts of its landings."""

from collections.abc import Mapping, Sequence

import numpy as np

from fasst.errors import InputError, Key, Problem, Problems, listing, unknown_name
from fasst.management.forecast.schema import SharesSpec, SurveySharesSpec
from fasst.management.measures.catch_limit import ROUNDED_SHARES
from fasst.management.targets import Allocation
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.observations.kinds import read_observations
from fasst.processes.arrays import Array

_MAX_SWEEPS = 2000
_TOLERANCE = 1e-10


class Allocator:
    """Reads shares against a stock's names, its fishing pattern and its last landings."""

    def __init__(
        self,
        names: Mapping[str, Sequence[str]],
        fished: Array,
        landings: Array,
        inputs: StockInputs | None,
        advice_year: int,
    ):
        """`names` are those of each "region" and "fleet"; the arrays are (region, fleet)."""
        self._names, self._fished, self._landings = names, fished, landings * fished
        self._inputs, self._advice_year = inputs, advice_year

    def allocation(self, *written: tuple[SharesSpec, Key]) -> Allocation | None:
        """By the first of `written` that has fleet shares, and the first that has region shares."""
        shares, keys, problems = {}, [], Problems()
        for what in ("region", "fleet"):
            for spec, key in written:
                if (given := getattr(spec, f"{what}_shares")) is not None:
                    keys.append((*key, f"{what}_shares"))
                    with problems.gather(keys[-1]):
                        shares[what] = self._shares(what, given)
                    break
        problems.raise_if_any()
        if not shares:
            return None
        regions, fleets = (np.asarray(axis) for axis in np.indices(self._fished.shape))
        if len(shares) == 1:
            ((what, only),) = shares.items()
            return Allocation(regions if what == "region" else fleets, only[None])
        cells = self._matching(shares["region"], shares["fleet"], keys[0])
        return Allocation(regions * fleets.shape[1] + fleets, cells.reshape(1, -1))

    def _shares(self, what: str, given: str | Mapping[str, float] | SurveySharesSpec) -> Array:
        known, other_axis = self._names[what], int(what == "region")
        fishes = self._fished.sum(axis=other_axis) > 0
        if isinstance(given, str):
            amounts = self._landings.sum(axis=other_axis)
            if not amounts.any():
                raise InputError("has no landings to go by in that year. Give numbers.")
        elif isinstance(given, SurveySharesSpec):
            amounts = self._surveyed(given, fishes)
        else:
            amounts = _given(what, given, known, fishes)
        if (idle := (amounts > 0) & ~fishes).any():
            raise InputError(
                f"gives a share to {listing(np.array(known)[idle])}, which has no fishing to "
                "scale in the years of average.selectivity. Make it 0, or choose other years."
            )
        return amounts / amounts.sum()

    def _surveyed(self, spec: SurveySharesSpec, fishes: Array) -> Array:
        """The mean index of each region that is fished, times its area if that is a density."""
        problems = Problems()
        sets = read_observations(self._inputs, problems) if self._inputs else {}
        problems.raise_if_any()
        indices = {str(each.key[-1]): each for each in sets if each.kind == "indices"}
        if spec.survey not in indices:
            raise InputError(Problem(unknown_name("index", spec.survey, indices), ("survey",)))
        assert self._inputs is not None
        index = indices[spec.survey]
        rows = index.units.assign(value=index.observed[:, 0], year=index.units["time"] // 1)
        if spec.years is None:
            rows = rows[rows["year"] < self._advice_year]
            rows = rows[rows["year"] == rows.groupby("region")["year"].transform("max")]
        else:
            rows = rows[rows["year"].between(*spec.years)]
        regions = np.array(self._names["region"])
        means = rows.groupby("region")["value"].mean().reindex(regions).to_numpy()
        if (missing := np.isnan(means) & fishes).any():
            raise InputError(
                f"has no value of {spec.survey} for {listing(regions[missing])} in those years. "
                "Choose other years, or an index with a region column."
            )
        areas = self._inputs.regions.areas if getattr(index.spec, "density", False) else None
        return np.where(fishes, means * (1.0 if areas is None else areas), 0.0)

    def _matching(self, by_region: Array, by_fleet: Array, key: Key) -> Array:
        """The last landings, rescaled by region and by fleet in turn until both shares hold."""
        cells = self._landings + 1e-6 * (self._landings.sum() or 1.0) * self._fished
        for _ in range(_MAX_SWEEPS):
            for wanted, axis in ((by_region[:, None], 1), (by_fleet[None], 0)):
                sums = cells.sum(axis=axis, keepdims=True)
                cells = cells * wanted / np.where(sums > 0, sums, 1.0)
            gap = abs(cells.sum(axis=1) - by_region).max() + abs(cells.sum() - 1)
            if gap < _TOLERANCE:
                break
        if gap > 1 / _MAX_SWEEPS:
            message = (
                "cannot hold together with fleet_shares, as not every fleet fishes in every "
                "region. Change one of the two, or remove it."
            )
            raise InputError(Problem(message, key))
        return cells / cells.sum()


def _given(what: str, given: Mapping[str, float], known: Sequence[str], fishes: Array) -> Array:
    problems = Problems()
    for name in (name for name in given if name not in known):
        problems.add(unknown_name(what, name, known))
    problems.raise_if_any()
    if missing := [name for name in np.array(known)[fishes] if name not in given]:
        problems.add(f"has no share for {listing(missing)}. Give it one, even 0.")
    elif abs((total := sum(given.values())) - 1) > ROUNDED_SHARES:
        problems.add(f"adds up to {total:.4g}. Make that 1.")
    problems.raise_if_any()
    return np.array([given.get(name, 0.0) for name in known])
