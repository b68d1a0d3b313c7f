"""A stock assessed elsewhere: its table of numbers and F at age, as a model that repeats them."""

import numpy as np

from fasst.errors import InputError, Problem, Problems, listing, warn
from fasst.io.tables.duplicates import first_with_same
from fasst.io.tables.reading import read_table
from fasst.io.tables.table import Table
from fasst.io.tables.units import check_unit
from fasst.management.forecast.assessed import with_discards_as_the_rest
from fasst.management.forecast.loading import Stock
from fasst.management.forecast.schema import AssessmentSpec
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.recruitment import Recruitment, SpawningTime, age_and_recruit
from fasst.models.stock.equations.step import State
from fasst.models.stock.schema.scenario import SolverSpec
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.processes.fleets import Fleets
from fasst.processes.recruitment.mean import Mean
from fasst.processes.schedule import Schedule, constant
from fasst.processes.units import KG_PER_TONNE
from fasst.scenario.usual_words import header_for

MAX_YEARS, MAX_AGE = 1000, 200
_MOST = {  # of each column of values
    "numbers": 1e18,
    "fishing_mortality": 100.0,
    "natural_mortality": 100.0,
    "maturity": 1.0,
    "stock_weight": 1e6,
    "catch_weight": 1e6,
    "landed_fraction": 1.0,
    "landings_weight": 1e6,
    "discard_weight": 1e6,
}
_NEEDED = ("year", "age", *list(_MOST)[:5])
_TRACE = 1e-30  # fish, so that every age has a ratio to the survivors of the year before


def read_assessment(spec: AssessmentSpec) -> Stock:
    """The stock of a table. Raises one InputError with the table's problems."""
    table = read_table(spec, _NEEDED)
    _check_columns(table)
    years, ages = _axes(table)
    first_year, first_age = int(years.min()), int(ages.min())
    if not first_age <= spec.fbar_ages[0] <= spec.fbar_ages[1] <= ages.max():
        message = f"must be two ages from {first_age} to {ages.max()}, the younger first."
        raise InputError(Problem(message, ("fbar_ages",)))
    columns, problems = {}, Problems()
    for name in filter(table.has, _MOST):
        with problems.gather():
            columns[name] = _column(table, name, years - first_year, ages - first_age)
    problems.raise_if_any()
    model, state = _model(columns, first_year, first_age, spec.spawning_time)
    return Stock(model, state, spec.fbar_ages, discards_are_the_rest="catch_weight" in columns)


def _check_columns(table: Table) -> None:
    problems, known = Problems(), (*_NEEDED, *_MOST)
    spare = [table.labels[position] for position in table.spare_columns(known)]
    needed = [*_NEEDED, *(["landed_fraction"] if table.has("discard_weight") else [])]
    for name in (name for name in needed if not table.has(name)):
        like = header_for(name, spare) or "ITS_HEADER"
        message = f'has no column "{name}". Add it, or add "columns: {{{name}: {like}}}".'
        problems.add(message, file=table.file)
    problems.raise_if_any()
    if not len(table):
        raise InputError(Problem("has no rows. Give one for each year and age.", (), table.file))
    unused = [header for header in spare if table.holds_numbers(table.position(header))]
    if (
        table.has("catch_weight")
        and table.has("landings_weight")
        and not table.has("landed_fraction")
    ):
        unused.append("landings_weight")
    if unused:
        warn(
            f'{table.file}: {listing(unused)} is not used. Say what it is with "columns", or add '
            '"ignore" beside the table.'
        )


def _axes(table: Table) -> tuple[Array, Array]:
    """Each row's year and age, once every pair is known to have exactly one row."""
    years, ages = table.numbers("year", minimum=-9999, maximum=99_999), table.lower_edges("age")
    table.refuse(years % 1 != 0, "year", lambda _: "must be a whole year.")
    table.refuse(
        (ages % 1 != 0) | (ages > MAX_AGE),
        "age",
        lambda _: f"must be a whole age, up to {MAX_AGE}.",
    )
    years, ages = years.astype(int), ages.astype(int)
    first = first_with_same([years, ages], len(table))
    table.refuse(
        first != np.arange(len(table)),
        None,
        lambda row: (
            f'has the year and age of row {table.rows[first[row]]}. Keep one, as by "where".'
        ),
    )
    if not (0 < np.ptp(years) < MAX_YEARS and np.ptp(ages)):
        message = f"must have at least two ages, and from 2 to {MAX_YEARS} years."
        raise InputError(Problem(message, (), table.file))
    present = np.zeros((int(np.ptp(years)) + 1, int(np.ptp(ages)) + 1), dtype=bool)
    present[years - years.min(), ages - ages.min()] = True
    if len(gaps := np.argwhere(~present) + np.array([years.min(), ages.min()])):
        pairs = listing(f"age {age} in {year}" for year, age in gaps)
        raise InputError(Problem(f"has no row for {pairs}. Add those rows.", (), table.file))
    return years, ages


def _column(table: Table, name: str, year: Array, age: Array) -> Array:
    """The values (year, age). The last year needs only its numbers; blanks repeat the last."""
    position, is_numbers = table.position(name), name == "numbers"
    if is_numbers or name.endswith("weight"):
        check_unit(table, position, "fish" if is_numbers else "kg", scalable=is_numbers)
    scale = table.spec.scale if is_numbers else 1.0
    values = table.numbers(name, minimum=0, maximum=_MOST[name], default=np.nan, scale=scale)
    may_be_blank = (year == year.max()) & (not is_numbers)
    table.refuse(np.isnan(values) & ~may_be_blank, name, lambda _: "is empty. Give a number.")
    if is_numbers:
        table.note_values(position, values)
    by_year = np.zeros((year.max() + 1, age.max() + 1))
    by_year[year, age] = values
    by_year[-1] = np.where(np.isnan(by_year[-1]), by_year[-2], by_year[-1])
    return by_year


def _model(
    columns: dict[str, Array], first_year: int, first_age: int, spawning_time: float
) -> tuple[StockModel, State]:
    """Whatever the table's numbers differ from the year before's survivors by is process error."""
    cells = {name: values[:, None, None, :, None] for name, values in columns.items()}
    years, ages = columns["numbers"].shape

    def by_year(values: Array) -> Schedule:
        return Schedule(values, np.arange(years))

    def of_fleet(values: Array) -> Schedule:
        return by_year(values[:, :, None])

    weight = cells["stock_weight"] / KG_PER_TONNE
    caught = cells.get("catch_weight", cells.get("landings_weight", cells["stock_weight"]))
    retention = cells.get("landed_fraction")
    landed = caught if retention is None else cells.get("landings_weight", caught)
    fishing = cells["fishing_mortality"]
    fully_selected = fishing.max(axis=-2, keepdims=True)
    fleets = Fleets(
        selectivity=of_fleet(fishing / np.where(fully_selected > 0, fully_selected, 1.0)),
        retention=None if retention is None else of_fleet(retention),
        discard_mortality=constant(np.ones((1,) * 5), years),
        fishing_mortality=by_year(fully_selected.reshape(years, 1, 1)),
        catch=None,
        given_catch=np.zeros(1, dtype=bool),
        in_numbers=np.zeros(1, dtype=bool),
        max_fishing_mortality=SolverSpec().max_fishing_mortality,
        landed_weight=of_fleet(landed / KG_PER_TONNE),
        discard_weight=of_fleet(cells.get("discard_weight", caught) / KG_PER_TONNE),
    )
    numbers = cells["numbers"] + _TRACE
    survivors = numbers[:-1] * np.exp(-fishing - cells["natural_mortality"])[:-1]
    expected = np.concatenate([numbers[:1], age_and_recruit(survivors, numbers[1:, ..., :1, :])])
    ones = constant(np.ones(1), years)
    recruitment = Recruitment(
        law=Mean,
        max_recruits=by_year(numbers[:, :, 0, 0, 0]),
        scale=ones,
        allocation=ones,
        deviation=ones,
        sizes=np.ones((1,) * 4),
        pooled=True,
        lag=first_age,
        spawning_time=SpawningTime(spawning_time, steps_per_year=1, age=first_age),
        survival=by_year(numbers / expected),
    )
    model = StockModel(
        grid=Grid(1, 1, ages, first_age, age_step=1.0, bins=0, length_bin=1.0, size="none"),
        calendar=Calendar(first_year, years, steps_per_year=1),
        splitting="lie",
        growth=None,
        movement=None,
        natural_mortality=by_year(cells["natural_mortality"]),
        weight=by_year(weight),
        catch_weight=by_year(caught / KG_PER_TONNE),
        maturity=by_year(cells["maturity"]),
        fleets=fleets,
        recruitment=recruitment,
    )
    if "catch_weight" in cells:
        model = with_discards_as_the_rest(model)
    return model, State(numbers[0], np.zeros((recruitment.waiting, 1)))
