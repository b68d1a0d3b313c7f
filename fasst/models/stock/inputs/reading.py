"""Reads everything that an age-size scenario names, once, and tells all its problems together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from fasst.errors import Problems
from fasst.geography.region_map import RegionMap
from fasst.io.tables.layout import SEXES
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.inputs import recruitment
from fasst.models.stock.inputs.grid import check_grid, read_grid
from fasst.models.stock.inputs.growth import GrowthInputs, read_growth, refined
from fasst.models.stock.inputs.points import at_step_start, over_a_step
from fasst.models.stock.inputs.populations import check_populations, home_shares, with_homing
from fasst.models.stock.inputs.random_effects import (
    acting_on,
    check_used,
    read_random_effects,
    shifts,
    with_f_at_age,
    with_random_recruits,
)
from fasst.models.stock.inputs.recruitment import RecruitmentInputs, pool_names, read_recruitment
from fasst.models.stock.inputs.size import check_memory, memory_needed
from fasst.models.stock.inputs.spawning import read_spawning
from fasst.models.stock.inputs.start import Start
from fasst.models.stock.inputs.start_reading import read_start
from fasst.models.stock.schema.scenario import AgeSizeSpec
from fasst.parameters.fleets import FleetInputs, check_fleets, read_fleets
from fasst.parameters.movement import MovementInputs, check_shares, read_movement
from fasst.parameters.quantities import Constant, Quantity, constants
from fasst.parameters.random_effects.effects import RandomEffects
from fasst.parameters.random_effects.spec import SURVIVAL
from fasst.parameters.regions import read_regions
from fasst.parameters.values import ValueReader, check_range
from fasst.processes.calendar import Calendar
from fasst.scenario.bounds import FRACTION, NOT_NEGATIVE

if TYPE_CHECKING:
    from fasst.models.stock.inputs.coupling import Coupling


@dataclass(frozen=True)
class StockInputs:
    """A scenario with its files read. From here on nothing touches a file."""

    spec: AgeSizeSpec
    calendar: Calendar
    regions: RegionMap
    grid: Grid
    growth: GrowthInputs | None
    weight: Quantity
    maturity: Quantity
    fecundity: Quantity | None
    natural_mortality: Quantity
    recruitment: RecruitmentInputs
    movement: MovementInputs | None
    fleets: tuple[FleetInputs, ...]
    start: Start
    ecosystem: "Coupling | None" = None
    """With feedback, it has no history until `prepare` has run the two together."""
    random_effects: tuple[RandomEffects, ...] = ()
    before_spawning: tuple[Quantity, ...] = ()
    """The shares of F and of M that act before spawning, if they are given."""

    def quantities(self) -> list[Quantity]:
        """Everything that the model is made of."""
        parts = (
            self.growth,
            self.recruitment,
            self.movement,
            *self.fleets,
            self.start,
            self.ecosystem,
        )
        nested = [quantity for part in parts if part is not None for quantity in part.quantities()]
        own = self.weight, self.maturity, self.fecundity, self.natural_mortality
        nested += self.before_spawning
        return [*filter(None, own), *nested, *acting_on(SURVIVAL, self.random_effects)]

    @cached_property
    def numbers(self) -> dict[str, Constant]:
        """Every number that `build_model` can be told to change, by its dotted path."""
        return constants(self.quantities())

    @property
    def lowest(self) -> dict[str, float]:
        """The age and the least length of a recruit."""
        shortest = at_step_start(self.grid).value(self.recruitment.shortest).min()
        return {"age": self.grid.first_age, "length": float(shortest)}

    @property
    def populations(self) -> tuple[str, ...]:
        """Their names; empty for a scenario without any."""
        return tuple(self.spec.populations)

    @property
    def pool_names(self) -> tuple[str, ...]:
        """The names of the pools of spawners, each of which has a stock-recruit curve."""
        return self.populations or pool_names(self.recruitment.pooled, self.regions.names)

    @property
    def fbar_ages(self) -> tuple[int, int]:
        """The first and the last whole age of Fbar."""
        ages = self.grid.whole_ages
        return self.spec.fbar_ages or (int(ages[0]), int(ages[-1]))

    @property
    def snapshot_years(self) -> list[int]:
        """The years at whose start the numbers are kept."""
        return self.spec.output.snapshot_years(self.calendar)

    @property
    def memory(self) -> dict[str, float]:
        """The bytes that each part of a run needs."""
        growth = self.growth
        if self.ecosystem is not None and self.ecosystem.history is not None:
            growth = self.ecosystem.followed()[1]
        parts = growth, self.movement, len(self.fleets), len(self.snapshot_years)
        return memory_needed(self.grid, self.calendar, *parts)


def _shortest_recruit(inputs: RecruitmentInputs, grid: Grid, problems: Problems) -> float:
    points, key = at_step_start(grid), (*recruitment.KEY, "length")
    shortest, longest = points.value(inputs.shortest), points.value(inputs.longest)
    top = grid.bins * grid.length_bin
    if (shortest > longest).any():
        problems.add("must give the shorter length first. Swap the two.", key)
    elif longest.max() > top or shortest.max() >= top:
        problems.add(f"reaches past grid.max_length, {top:g} cm. Lower it, or raise that.", key)
    return float(shortest.min())


def _check_results_of_curves(inputs: StockInputs, problems: Problems) -> None:
    points, steps = over_a_step(inputs.grid), inputs.calendar.steps
    ranges = {"weight": NOT_NEGATIVE, "maturity": FRACTION, "natural_mortality": NOT_NEGATIVE}
    for name, bounds in ranges.items():
        check_range(getattr(inputs, name), bounds, ("stock", name), points, steps, problems)
    if inputs.fecundity is not None:
        check_range(inputs.fecundity, NOT_NEGATIVE, ("stock", "fecundity"), points, steps, problems)
    check_fleets(inputs.fleets, points, steps, problems)
    if inputs.movement is not None:
        check_shares(inputs.movement, points, steps, problems)


def read_inputs(spec: AgeSizeSpec) -> StockInputs:
    """Read the scenario's polygons and tables. Raises one InputError with every problem."""
    problems, regions = Problems(), None
    with problems.gather(("regions",)):
        regions = read_regions(spec.regions)
    grid = read_grid(spec, len(regions.names) if regions else 1, problems)
    calendar = spec.calendar
    named = regions is not None and check_populations(spec, regions, problems)
    if not check_grid(grid, calendar, problems) or not named:
        problems.raise_if_any()  # what follows would be measured against the wrong regions or grid
    assert regions is not None
    spec.output.check(calendar, problems)

    stock = spec.stock
    reader = ValueReader(
        calendar,
        regions,
        problems,
        sexes=SEXES if stock.sexes == 2 else (),
        fleets=tuple(spec.fleets),
        sizes=() if grid.size == "none" else ("length",),
        oldest=spec.grid.max_age,
        populations=tuple(spec.populations),
    )
    spawning_time, before_spawning = read_spawning(stock, reader, grid)
    effects = read_random_effects(spec, reader, grid, spawning_time is not None)
    reader = replace(reader, shifts=shifts(effects))
    homes = home_shares(spec, reader)
    recruits = read_recruitment(stock.recruitment, reader, spec.seed, spawning_time, homes)
    recruits = with_random_recruits(recruits, effects)
    lowest = {"age": grid.first_age}
    if stock.recruitment.length is not None and grid.size != "none":
        lowest["length"] = _shortest_recruit(recruits, grid, problems)
    reader = replace(reader, lowest=lowest)
    growth = read_growth(stock.growth, reader, grid) if stock.growth else None
    weight = reader.read(stock.weight, ("stock", "weight"), unit="kg")
    maturity = reader.read(stock.maturity, ("stock", "maturity"), bounds=FRACTION)
    reader = replace(reader, maturity=maturity)
    maturity = with_homing(maturity, spec, reader)
    fecundity = None
    if stock.fecundity is not None:
        fecundity = reader.read(stock.fecundity, ("stock", "fecundity"))
    mortality = reader.read(stock.natural_mortality, ("stock", "natural_mortality"))
    movement = read_movement(spec.movement, reader)
    fleets = tuple(with_f_at_age(fleet, effects) for fleet in read_fleets(spec.fleets, reader))
    ecosystem = None
    if spec.ecosystem is not None and growth is not None and grid.size == "joint":
        from fasst.models.stock.inputs.coupling import (
            read_coupling,  # it brings two more models
        )

        ecosystem = read_coupling(spec.ecosystem, reader, weight, mortality, growth)

    others = growth, movement, len(fleets), len(spec.output.snapshot_years(calendar))
    fits = check_memory(memory_needed(grid, calendar, *others), problems)
    if growth is not None and grid.size == "joint" and fits and not problems.found:
        grid = refined(grid, growth, calendar.steps, lowest["length"], spec.solver.max_refinement)
        check_memory(memory_needed(grid, calendar, *others), problems)
    inputs = StockInputs(
        spec=spec,
        calendar=calendar,
        regions=regions,
        grid=grid,
        growth=growth,
        weight=weight,
        maturity=maturity,
        fecundity=fecundity,
        natural_mortality=mortality,
        recruitment=recruits,
        movement=movement,
        fleets=fleets,
        start=read_start(spec, reader, grid, fleets, recruits),
        ecosystem=ecosystem,
        random_effects=effects,
        before_spawning=before_spawning,
    )
    if not problems.found:
        of_the_stock = [entry for entry in effects if not entry.path.startswith("observations.")]
        check_used(of_the_stock, inputs.quantities(), problems)
        _check_results_of_curves(inputs, problems)
    if ecosystem is not None and not ecosystem.feedback and not problems.found:
        inputs = replace(inputs, ecosystem=ecosystem.run_alone(calendar.start, calendar.steps))
        check_memory(inputs.memory, problems)
    problems.raise_if_any()
    return inputs
