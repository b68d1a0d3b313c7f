"""A smooth Gaussian Markov random field over the polygons' neighbours.

It solves (kappa² - Laplacian) x = white noise by finite volumes, the polygons being the volumes.
With C their areas, and G the graph Laplacian whose weights are border over distance, the precision
is proportional to (kappa² C + G) C⁻¹ (kappa² C + G). In open water the correlation is Matérn's
with a smoothness of 1; it never crosses land.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fasst.errors import InputError
from fasst.geography.region_map import Borders, RegionMap
from fasst.io.fields import Number, Section
from fasst.processes.arrays import Array, add_up, namespace

MAX_REGIONS = 5000
"""Of a field, whose determinant comes from the eigenvalues of a dense matrix."""
_ROUNDING = 1e-11  # of the largest eigenvalue; each separate sea has one that is 0


class MaternSpec(Section):
    """A smooth field over the polygons. `sd` is that of an effect, on average over the area."""

    model: Literal["matern"]
    range: Number
    """The distance by sea, in km, at which the correlation has fallen to about 0.14."""

    def on(self, regions: RegionMap) -> "MaternField":
        """The field over these polygons."""
        areas, borders = regions.areas, regions.borders
        if areas is None or borders is None:
            raise InputError("needs polygons. Give regions.file or regions.grid.")
        if len(areas) > MAX_REGIONS:
            raise InputError(f"takes at most {MAX_REGIONS:,} regions. Use larger cells.")
        laplacian = _laplacian(np.diag(areas**-0.5), borders) / np.sqrt(areas)[:, None]
        return MaternField(areas, borders, np.maximum(np.linalg.eigvalsh(laplacian), 0.0))


def _laplacian(values: Array, borders: Borders) -> Array:
    """G times the values (region, column)."""
    weights = (borders.length / borders.distance)[:, None]
    differences = values[borders.source] - values[borders.target]
    return add_up(weights * differences, borders.source, len(values))


@dataclass(frozen=True, eq=False)
class MaternField:
    """The field's `Whitening`, which costs in proportion to the borders."""

    areas: Array
    borders: Borders
    eigenvalues: Array
    """Of C⁻¹ G, per km2."""

    @property
    def discernible_ranges(self) -> tuple[float, float]:
        """About half the width of a cell, and the length of the map by sea, in km.

        Beyond these, the range hardly changes the differences between cells.
        """
        waves = self.eigenvalues[self.eigenvalues > _ROUNDING * self.eigenvalues.max()]
        if not waves.size:
            return 0.0, np.inf
        return float(np.pi / np.sqrt(waves.max()) / 2), float(np.pi / np.sqrt(waves.min()))

    def _scales(self, range_km: Array) -> tuple[Array, Array]:
        """kappa², and the factor tau that makes the mean variance over the area 1."""
        kappa_squared = 8 / range_km**2
        variance = ((kappa_squared + self.eigenvalues) ** -2).sum() / self.areas.sum()
        return kappa_squared, variance**0.5

    def whitened(self, effects: Array, dependence: Array) -> Array:
        """tau C^(-1/2) (kappa² C + G) times the effects (region, ...)."""
        kappa_squared, tau = self._scales(dependence)
        columns, areas = effects.reshape(len(effects), -1), self.areas[:, None]
        noise = kappa_squared * areas * columns + _laplacian(columns, self.borders)
        return (tau * noise / np.sqrt(areas)).reshape(effects.shape)

    def log_spreads(self, count: int, dependence: Array) -> Array:
        """One term for each eigenvalue."""
        kappa_squared, tau = self._scales(dependence)
        factors = tau * (kappa_squared + self.eigenvalues) * np.sqrt(self.areas)
        return -namespace(factors).log(factors)
