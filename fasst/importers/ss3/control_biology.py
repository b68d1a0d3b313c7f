"""The first part of a control file: settlement, movement, mortality, growth and maturity."""

from dataclasses import dataclass, field

from fasst.importers.ss3.data_file import PREDATOR, SURVEY, Data
from fasst.importers.ss3.parameters import Parameter, ParameterReader
from fasst.importers.ss3.tokens import Row

SEXES = ("female", "male")
AS_L_INF = 999
_AGE_SPECIFIC_K = (3, 4, 5)


@dataclass
class SexParameters:
    """The parameters of one sex, in the first growth pattern."""

    mortality: list[Parameter]
    growth: list[Parameter]
    """The two lengths and k, then the Richards shape or the multipliers of k."""
    spread: list[Parameter]
    weight: list[Parameter]


@dataclass
class Biology:
    """Options by their codes in the manual, and the parameters that go with them."""

    empirical_weights: bool = False
    patterns: int = 1
    platoons: int = 1
    settlement_method: int = 4
    settlements: list[Row] = field(default_factory=list)
    """Growth pattern, month, area and age."""
    settlement_parameters: list[Parameter] = field(default_factory=list)
    first_moving_age: float = 0.0
    moves: list[Row] = field(default_factory=list)
    """Season, growth pattern, source, destination, and the two ages of the ramp."""
    move_parameters: list[list[Parameter]] = field(default_factory=list)
    mortality_form: int = 0
    mortality_ages: list[float] = field(default_factory=list)
    mortality_at_age: list[list[float]] = field(default_factory=list)
    """By sex."""
    growth_form: int = 1
    growth_ages: tuple[float, float] = (0.0, 999.0)
    plus_group_decay: float = -998.0
    k_ages: list[float] = field(default_factory=list)
    added_sd: float = 0.0
    spread_form: int = 0
    maturity_form: int = 1
    maturity_values: list[float] = field(default_factory=list)
    first_mature_age: float = 0.0
    fecundity_form: int = 1
    hermaphrodite: bool = False
    offset_form: int = 1
    sexes: list[SexParameters] = field(default_factory=list)
    maturity: list[Parameter] = field(default_factory=list)
    fecundity: list[Parameter] = field(default_factory=list)
    female_share: Parameter | None = None
    cohort_growth: Parameter | None = None
    catch_multipliers: dict[int, Parameter] = field(default_factory=dict)
    ageing: list[Parameter] = field(default_factory=list)
    seasonal: bool = False


def read_biology(reader: ParameterReader, data: Data) -> Biology:
    """The file up to its stock-recruit curve."""
    tokens, biology = reader.tokens, Biology()
    biology.empirical_weights = tokens.switch("the switch for wtatage.ss")
    biology.patterns = tokens.whole("the number of growth patterns", 1, 100)
    biology.platoons = tokens.option("the number of platoons", (1, 3, 5))
    platoon_parameter = False
    if biology.platoons > 1:
        platoon_parameter = tokens.number("the platoons' ratio of deviations") < 0
        tokens.numbers(biology.platoons, "a platoon's share")
    _places(reader, data, biology)
    counts = [tokens.whole("a number of blocks") for _ in range(tokens.whole("the block patterns"))]
    reader.block_patterns = [tokens.numbers(2 * count, "a block's year") for count in counts]
    tokens.number("the method for bounds on changing parameters")
    reader.generation = [tokens.whole("a switch for autogeneration", most=2) for _ in range(5)]
    mortality = _mortality(reader, data, biology)
    _growth_and_maturity(reader, data, biology)
    _individuals(reader, data, biology, mortality)
    _population(reader, data, biology, platoon_parameter)
    reader.variations(reader.vectors["MGparm"], section=0)
    effects = sum(value > 0 for value in tokens.numbers(10, "a switch for seasonal biology"))
    for _ in range(effects * len(data.months)):
        reader.short("a seasonal effect")
    biology.seasonal = effects > 0
    return biology


def _places(reader: ParameterReader, data: Data, biology: Biology) -> None:
    tokens = reader.tokens
    biology.settlement_method = tokens.whole("the method for distributing recruits", 2, 4)
    tokens.number("the unused switch for recruitment by area")
    count = tokens.whole("the number of settlements", 1)
    tokens.number("the unused switch for settlement")
    biology.settlements = [tokens.row(4, "a settlement") for _ in range(count)]
    for row in biology.settlements:
        tokens.within(row[0], "a settlement's growth pattern", 1, biology.patterns, row.line)
        tokens.within(row[2], "a settlement's area", 1, data.areas, row.line)
    if data.areas > 1 and (count := tokens.whole("the number of movements")):
        biology.first_moving_age = tokens.number("the first age that moves")
        biology.moves = [tokens.row(6, "a movement") for _ in range(count)]
    for row in biology.moves:
        tokens.within(row[0], "a movement's season", 1, len(data.months), row.line)
        for area in row[2:4]:
            tokens.within(area, "a movement's area", 1, data.areas, row.line)


def _mortality(reader: ParameterReader, data: Data, biology: Biology) -> int:
    """Read the options, and give the number of parameters that each sex has."""
    tokens = reader.tokens
    form = biology.mortality_form = tokens.option("the form of mortality", range(7))
    if form in (3, 4):
        rows = range(biology.patterns * data.sexes)
        at_age = [tokens.numbers(data.oldest_age + 1, "mortality at an age") for _ in rows]
        biology.mortality_at_age = at_age[:: biology.patterns]
        return 0
    if form == 5:
        return 6 if tokens.whole("the option for mortality by maturity", 1, 3) == 3 else 4
    ages = tokens.whole("the number of breakpoints", 1) if form == 1 else {2: 1, 6: 2}.get(form, 0)
    biology.mortality_ages = tokens.numbers(ages, "an age for natural mortality")
    return ages if form == 1 else 1


def _growth_and_maturity(reader: ParameterReader, data: Data, biology: Biology) -> None:
    tokens = reader.tokens
    biology.growth_form = tokens.option("the growth model", (1, 2, *_AGE_SPECIFIC_K, 8))
    young, old = tokens.numbers(2, "an age for growth")
    if biology.growth_form == 8:
        young, old = 0, AS_L_INF
    old = AS_L_INF if old > data.oldest_age else old
    if old <= young:
        raise tokens.misplaced("the second age for growth must exceed the first")
    biology.growth_ages = young, old
    biology.plus_group_decay = tokens.numbers(2, "a setting for growth in the plus group")[0]
    if biology.growth_form in _AGE_SPECIFIC_K:
        biology.k_ages = tokens.numbers(tokens.whole("the multipliers of k"), "an age for k")
    biology.added_sd = tokens.number("the sd added to length at age")
    biology.spread_form = tokens.whole("the form of the spread in length", most=4)
    form = biology.maturity_form = tokens.whole("the maturity option", 1, 6)
    count = {3: data.oldest_age + 1, 4: data.oldest_age + 1, 6: len(data.population_bins)}
    width = count.get(form, 0)
    biology.maturity_values = tokens.numbers(width * biology.patterns, "a maturity")[:width]
    biology.first_mature_age = int(tokens.number("the first mature age"))
    biology.fecundity_form = tokens.whole("the fecundity option", 1, 5)
    biology.hermaphrodite = tokens.whole("the hermaphroditism option", -1, 1) != 0
    tokens.numbers(2 * biology.hermaphrodite, "a setting for hermaphroditism")
    biology.offset_form = tokens.whole("the parameter offset approach", 1, 3)


def _individuals(reader: ParameterReader, data: Data, biology: Biology, mortality: int) -> None:
    growth = 3 + (biology.growth_form in (2, 8)) + len(biology.k_ages)
    for sex in SEXES[: data.sexes]:
        for pattern in range(biology.patterns):
            who = f"pattern {pattern + 1} " * (pattern > 0) + f"{sex} " * (data.sexes > 1)
            parameters = SexParameters(
                reader.several(mortality, f"{who}natural mortality"),
                reader.several(growth, f"{who}growth"),
                reader.several(2, f"{who}spread in length"),
                reader.several(2, f"{who}weight"),
            )
            if pattern == 0:
                biology.sexes.append(parameters)
            if sex == "female":
                maturity = reader.several(2, f"{who}maturity")
                fecundity = reader.several(2, f"{who}fecundity")
                biology.maturity = biology.maturity or maturity
                biology.fecundity = biology.fecundity or fecundity
    reader.several(3 * biology.hermaphrodite, "hermaphroditism")


def _population(reader: ParameterReader, data: Data, biology: Biology, platoons: bool) -> None:
    timings = len({(row[1], row[3]) for row in biology.settlements})
    shares = {2: biology.patterns + data.areas + timings, 3: len(biology.settlements), 4: 0}
    biology.settlement_parameters = reader.several(
        shares[biology.settlement_method], "distribution of recruits"
    )
    biology.cohort_growth = reader.long("cohort growth")
    biology.move_parameters = [
        reader.several(2, f"movement from area {row[2]:g} to {row[3]:g},") for row in biology.moves
    ]
    reader.several(platoons, "platoon ratio")
    biology.ageing = reader.several(7 * any(sd[0] < 0 for _, sd in data.ageing), "ageing error")
    for number, fleet in enumerate(data.fleets, 1):
        if fleet.has_multiplier and fleet.kind < SURVEY:
            biology.catch_multipliers[number] = reader.long(f"catch multiplier of {fleet.name}")
    biology.female_share = reader.several(biology.patterns, "female share")[0]
    seasons = len(data.months)
    predators = sum(fleet.kind == PREDATOR for fleet in data.fleets)
    reader.several(predators * (1 + seasons * (seasons > 1)), "predation")
