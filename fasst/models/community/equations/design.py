"""From species' traits and a resource to a community's arrays and its first state."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import expit

from fasst.models.community.equations.laws import Laws, Preset
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.sums import KernelSum
from fasst.models.community.equations.traits import Traits
from fasst.processes.arrays import Array
from fasst.processes.kernels import box, gaussian, kernel_matrix
from fasst.processes.weight_grid import WeightGrid

_THESIS_LARGEST = 20_000.0
_IMMATURE = 1e-8
"""mizer's threshold, below which maturity counts as zero."""


@dataclass(frozen=True)
class Resource:
    """Capacity kappa w^-exponent below `cutoff` g, in a unit of volume, and rate r w^(n-1)."""

    kappa: float
    exponent: float
    rate: float
    n: float
    cutoff: float


RESOURCES: dict[Preset, Resource] = {
    "mizer": Resource(kappa=1e11, exponent=2.05, rate=10.0, n=2 / 3, cutoff=10.0),
    "pedersen": Resource(kappa=1e-3, exponent=2.05, rate=1.0, n=0.75, cutoff=0.05),
}


@dataclass(frozen=True, eq=False)
class CommunityParameters:
    """What a community is made from. Change it with `dataclasses.replace`."""

    preset: Preset
    laws: Laws
    species: Sequence[Mapping[str, float]]
    """The parameters that were given for each species."""
    interaction: Array
    """(predator, prey)"""
    resource: Resource
    volumes: Array
    """Of each region, in the unit of volume that kappa and gamma refer to."""
    bins: int
    largest: float | None = None
    smallest_resource: float | None = None
    whole_volume: float | None = None
    """Of all regions together, if `volumes` are those of only some."""

    @property
    def _all_volume(self) -> float:
        return self.whole_volume or self.volumes.sum()

    @cached_property
    def traits(self) -> list[Traits]:
        """Each species' parameters, with the missing ones filled in on demand."""
        outside = {"resource_n": self.resource.n, "resource_lambda": self.resource.exponent}
        sheets = [Traits(given, self.preset, self.laws, outside) for given in self.species]
        for index, sheet in enumerate(sheets):
            sheet.provide("unit_food", partial(self._unit_food, index))
        return sheets

    def trait(self, name: str) -> Array:
        """One parameter of every species, (species, 1)."""
        return np.array([[sheet[name]] for sheet in self.traits], dtype=float)

    @cached_property
    def grid(self) -> WeightGrid:
        """The fish bins, from the smallest recruit to the largest `w_max`."""
        largest = float(self.trait("w_max").max())
        if self.preset == "pedersen":
            largest = max(largest, _THESIS_LARGEST)
        return WeightGrid.spanning(self.trait("w_min").min(), self.largest or largest, self.bins)

    @cached_property
    def full_grid(self) -> WeightGrid:
        """The fish bins, continued down to the smallest resource."""
        grid, smallest = self.grid, self.smallest_resource
        if smallest is None and self.preset == "mizer":
            smallest = 1e-12
        elif smallest is None:
            ratio = self.trait("ppmr_max" if self.laws.encounter == "box" else "beta")
            smallest = grid.smallest / (10 * ratio.max())
        return grid.extended(below=math.floor(math.log(grid.smallest / smallest) / grid.step) + 1)

    @cached_property
    def length(self) -> Array:
        """cm at each weight, (species, weight)."""
        return (self.grid.weight / self.trait("a")) ** (1 / self.trait("b"))

    @cached_property
    def recruit_bin(self) -> Array:
        """1 in each species' first bin, (species, weight)."""
        return (np.arange(self.bins) == self.grid.bin_of(self.trait("w_min"))).astype(float)

    @cached_property
    def resource_width(self) -> Array:
        """Bin widths on the full grid: up to the next node, or centred on the node."""
        grid = self.full_grid
        return grid.width if self.laws.scheme == "upwind" else grid.weight * grid.step

    @cached_property
    def width(self) -> Array:
        """Widths of the fish bins, (species, weight).

        Recruits enter at a node, the middle of a centred bin. Only `quick` is accurate enough
        to need the half bin that this leaves.
        """
        entry = 0.5 if self.laws.scheme == "quick" else 0.0
        return self.resource_width[-self.bins :] * (1 - entry * self.recruit_bin)

    @cached_property
    def preference(self) -> Array:
        """(species, predator, prey), with one species if all share their preference."""
        law = self.laws.encounter
        names = ("ppmr_min", "ppmr_max") if law == "box" else ("beta", "sigma")
        first, second = (self.trait(name) for name in names)
        if np.ptp(first) == np.ptp(second) == 0:
            first, second = first[:1], second[:1]

        def liking(log_ratio: Array) -> Array:
            if law == "box":
                return box(log_ratio, np.log(first), np.log(second))
            reach = log_ratio > 0 if law == "lognormal_smaller_prey" else 1.0
            return gaussian(log_ratio, np.log(first), second) * reach

        return kernel_matrix(liking, self.grid, self.full_grid)

    def _unit_food(self, species: int) -> float:
        """The food that the uncut resource offers a fish of weight w, over w^(2 - lambda)."""
        weight, exponent = self.full_grid.weight, self.resource.exponent
        mass = self.resource.kappa * weight ** (1 - exponent) * self.resource_width
        largest = self.preference[min(species, len(self.preference) - 1), -1]
        return float(largest @ mass * weight[-1] ** (exponent - 2))

    @cached_property
    def community(self) -> Community:
        """The arrays that a step needs."""
        laws, trait, weight = self.laws, self.trait, self.grid.weight
        volumes = self.volumes[:, None, None]
        zero = np.zeros((1, 1))
        metabolism = zero
        if laws.metabolism == "power":
            metabolism = trait("ks") * weight ** trait("p") + trait("k") * weight
        ceiling = trait("R_max") if laws.reproduction == "beverton_holt" else zero + np.inf
        recruit_weight = (self.recruit_bin @ weight)[:, None]
        maturity = self._maturity()
        by_size = {
            "width": self.width,
            "max_intake": trait("h") * weight ** trait("n") if laws.satiation != "none" else zero,
            "assimilation": trait("alpha"),
            "metabolism": metabolism,
            "maturity": maturity,
            "allocation": self._allocation(maturity),
            "background_mortality": trait("z0") if laws.background_mortality != "none" else zero,
            "starvation": trait("starvation") / weight if laws.starvation != "none" else zero,
            "recruit_bin": self.recruit_bin,
            "influx": zero,
        }
        shape = (1, len(self.species), self.bins)  # NumPy is quickest where shapes are equal
        community = Community(
            laws=laws,
            grid=self.grid,
            full_grid=self.full_grid,
            preference=KernelSum(self.preference),
            interaction=np.hstack([self.interaction, trait("interaction_resource")])[None],
            search_rate=trait("gamma") * weight ** trait("q") / volumes,
            recruits_per_gram=(trait("egg_share") * trait("erepro") / recruit_weight)[None],
            max_recruits=ceiling * volumes / self._all_volume,
            resource_rate=zero,
            resource_capacity=zero,
            **{name: np.broadcast_to(array, shape).copy() for name, array in by_size.items()},
        )
        return self.with_resource(community, self.resource.kappa, self.resource.rate)

    def with_resource(
        self, community: Community, kappa: Array | float, rate: Array | float
    ) -> Community:
        """The community with another kappa and resource rate in each region, and the same fish."""
        weight, resource = self.full_grid.weight, self.resource
        shape = weight**-resource.exponent * self.resource_width * (weight < resource.cutoff)
        return replace(
            community,
            resource_rate=np.reshape(rate, (-1, 1)) * weight ** (resource.n - 1),
            resource_capacity=(kappa * self.volumes)[:, None] * shape,
        )

    def _maturity(self) -> Array:
        relative = self.grid.weight / self.trait("w_mat")
        if self.laws.maturity == "step":
            return (relative >= 1).astype(float)
        if self.laws.maturity == "logistic_in_weight":
            return expit((relative - 1) / self.trait("maturity_width"))
        steepness = math.log(3) / np.log(self.trait("w_mat") / self.trait("w_mat25"))
        maturity = expit(steepness * np.log(relative))
        return np.where(maturity < _IMMATURE, 0.0, maturity)

    def _allocation(self, maturity: Array) -> Array:
        if self.laws.allocation == "fixed_cost":
            return maturity * self.trait("repro_cost") * self.grid.weight
        relative = self.grid.weight / self.trait("w_repro_max")
        share = maturity * relative ** (self.trait("m") - self.trait("n"))
        return np.where(relative <= 1, np.minimum(share, 1.0), 1.0)

    def power_law(self, slope: Array | float) -> Array:
        """Fish with the density w^slope over each species' weights, (species, weight)."""
        bins, weight = np.arange(self.bins), self.grid.weight
        last = self.trait("w_max" if self.preset == "mizer" else "w_inf")
        first = -self.grid.bin_of(self.grid.smallest**2 / self.trait("w_min"))
        present = (bins >= first) & (weight <= last) & (bins < self.bins - 1)
        return present * weight**slope * self.width

    def spread(self, biomass: Array | float, slope: float = -2.0) -> Array:
        """`biomass` grams of each species as a power law, evenly dense over the regions."""
        fish = self.power_law(slope)
        fish *= (biomass / (fish @ self.grid.weight))[:, None]
        return fish * (self.volumes / self._all_volume)[:, None, None]

    def initial_state(
        self, community: Community, biomass: Array | float | None = None, slope: float | None = None
    ) -> State:
        """The resource at capacity, and fish as the preset starts them, or with these grams."""
        usual_slope = -self.traits[0]["n"] - 0.35 if self.preset == "mizer" else -2.0
        if biomass is None:
            biomass = self.usual_biomass
        fish = self.spread(biomass, usual_slope if slope is None else slope)
        return State(fish, community.resource_capacity.copy())

    @property
    def usual_biomass(self) -> Array:
        """Grams of each species at the preset's own start."""
        if self.preset == "pedersen":
            return np.full(len(self.species), 1e-4 * self._all_volume)
        n, q = self.traits[0]["n"], self.traits[0]["q"]
        level = self.resource.kappa / 1000 * self.trait("w_max")[:, 0] ** (2 * n - q - 1.65)
        return level * self._all_volume * (self.power_law(-n - 0.35) @ self.grid.weight)
