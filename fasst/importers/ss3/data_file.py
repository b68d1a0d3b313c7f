"""What the data file of Stock Synthesis 3.30 holds."""

from dataclasses import dataclass, field

from fasst.importers.ss3.tokens import Row

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4
EQUILIBRIUM_YEAR = -999


@dataclass(frozen=True)
class Fleet:
    """A fishery or a survey. Its area counts from 1."""

    kind: int
    area: int
    in_numbers: bool
    has_multiplier: bool
    name: str
    whole_season: bool
    """Whether its observations are of a whole season, and not of their month."""


@dataclass(frozen=True)
class SampleOptions:
    """How one fleet's samples are fitted."""

    floor: float
    dirichlet: int
    """0 for a multinomial, and otherwise the number of its Dirichlet parameter."""
    min_size: float = 0.001
    beta_form: bool = False
    """Whether that parameter is the concentration itself, whatever the sample size."""
    tail: float = -1.0
    """The share to which tails are compressed, unless it is negative."""
    unsexed_bins: int = 0
    top_bins: int = 0
    """How many of the last bins are added to the one before them."""


@dataclass
class SizeFrequencies:
    """One method of generalised size frequencies."""

    bins: list[float]
    """Lower edges, in kg or cm."""
    by_weight: bool
    of_biomass: bool
    truncated: bool
    """Whether fish below the first bin are left out."""
    options: SampleOptions
    rows: list[Row]
    """As those of length samples."""


@dataclass
class TagData:
    """Releases (group, area, year, season, -, sex, age, number) and their recaptures."""

    mixing_periods: int
    most_periods: int
    releases: list[Row]
    recaptures: list[Row]
    """Group, year, season, fleet, number."""
    min_recaptures: float = 0
    """After the mixing period, for a group to be fitted."""


@dataclass
class Data:
    """What the data file holds. Rows are as in the file; fleets in them count from 1."""

    first_year: int
    last_year: int
    months: list[float]
    subseasons: int
    spawning_month: float
    sex_code: int
    oldest_age: int
    areas: int
    fleets: list[Fleet]
    catches: dict[tuple[int, int, int], tuple[float, float]] = field(default_factory=dict)
    """The amount and its standard error, by fleet, year and season, in that order."""
    index_options: list[Row] = field(default_factory=list)
    indices: list[Row] = field(default_factory=list)
    discard_options: dict[int, tuple[int, int]] = field(default_factory=dict)
    """The unit and the kind of error, by fleet."""
    discards: list[Row] = field(default_factory=list)
    mean_size_degrees: float = 30.0
    mean_sizes: list[Row] = field(default_factory=list)
    population_bins: list[float] = field(default_factory=list)
    length_bins: list[float] = field(default_factory=list)
    length_options: dict[tuple[int, int], SampleOptions] = field(default_factory=dict)
    """By fleet and partition."""
    lengths: list[Row] = field(default_factory=list)
    age_bins: list[float] = field(default_factory=list)
    ageing: list[tuple[list[float], list[float]]] = field(default_factory=list)
    """For each method, the mean reading and its standard deviation at each true age."""
    age_options: dict[tuple[int, int], SampleOptions] = field(default_factory=dict)
    length_range_code: int = 1
    ages: list[Row] = field(default_factory=list)
    sizes_at_age: list[Row] = field(default_factory=list)
    size_frequencies: list[SizeFrequencies] = field(default_factory=list)
    environment: list[Row] = field(default_factory=list)
    """Year, variable, value."""
    tags: TagData | None = None
    dirichlet_parameters: int = 0
    unread: dict[str, int] = field(default_factory=dict)
    """The number of rows of each kind that a scenario has no place for."""

    @property
    def sexes(self) -> int:
        """1 or 2."""
        return abs(self.sex_code)

    def observed(self) -> list[Row]:
        """Every row (year, month, fleet, ...) from the first year on, in the order of the file."""
        kinds = [self.indices, self.discards, self.mean_sizes, self.lengths, self.ages]
        kinds += [self.sizes_at_age, *(method.rows for method in self.size_frequencies)]
        return [row for rows in kinds for row in rows if row[0] >= self.first_year]
