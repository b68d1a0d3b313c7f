"""The control file of Stock Synthesis 3.30, in the order of its manual."""

from dataclasses import dataclass, field

from fasst.importers.ss3.control_biology import Biology, read_biology
from fasst.importers.ss3.data_file import EQUILIBRIUM_YEAR, SURVEY, Data
from fasst.importers.ss3.parameters import Parameter, ParameterReader
from fasst.importers.ss3.tokens import Row, Tokens

_CURVE_PARAMETERS = {1: 2, 2: 2, 3: 2, 4: 2, 5: 3, 6: 2, 7: 3, 8: 3, 9: 3, 10: 4}
_SELECTIVITY_PARAMETERS = {
    **dict.fromkeys((0, 4, 10, 15, 30, 31, 32, 33, 34, 35), 0),
    **dict.fromkeys((1, 5, 11, 12, 16), 2),
    **dict.fromkeys((25, 26), 3),
    22: 4,
    **dict.fromkeys((2, 3, 9, 19, 20, 23, 24), 6),
    **dict.fromkeys((7, 8, 13, 18), 8),
}
_DISCARD_PARAMETERS = {1: (4, 0), 2: (4, 4), 4: (7, 4)}


@dataclass
class RecruitmentControl:
    """The stock-recruit curve and the deviations from it."""

    curve: int
    parameters: list[Parameter]
    """The log of unfished recruits, the curve's others, sd, regime and autocorrelation."""
    deviation_form: int
    years: tuple[float, float]
    estimated: bool
    early_start: float = 0
    ramp: list[float] | None = None
    """The four years of the bias adjustment, and its maximum."""
    given: list[Row] = field(default_factory=list)


@dataclass
class Catchability:
    """How one index relates to the stock."""

    link: int
    mirrored: int
    floats: bool
    log_value: Parameter
    extra_sd: Parameter | None


@dataclass
class Selectivity:
    """One fleet's selectivity by length or by age."""

    pattern: int
    discard: int
    male: int
    special: int
    youngest: int = 0
    parameters: list[Parameter] = field(default_factory=list)
    retention: list[Parameter] = field(default_factory=list)
    discard_mortality: list[Parameter] = field(default_factory=list)
    sex_offsets: list[Parameter] = field(default_factory=list)


@dataclass
class TagParameters:
    """By tag group, and for reporting by fleet."""

    initial_loss: list[Parameter]
    chronic_loss: list[Parameter]
    overdispersion: list[Parameter]
    reporting: dict[int, Parameter]
    reporting_decay: list[Parameter]


@dataclass
class Control:
    """What the control file holds. Fleets count from 1."""

    biology: Biology
    recruitment: RecruitmentControl
    parameters: list[Parameter]
    """Every long parameter line."""
    initial_f: dict[tuple[int, int], Parameter] = field(default_factory=dict)
    """By fleet and season."""
    catchability: dict[int, Catchability] = field(default_factory=dict)
    by_length: dict[int, Selectivity] = field(default_factory=dict)
    by_age: dict[int, Selectivity] = field(default_factory=dict)
    dirichlet: list[Parameter] = field(default_factory=list)
    tags: TagParameters | None = None
    adjustments: dict[tuple[int, int], float] = field(default_factory=dict)
    """Variance adjustments by kind and fleet."""
    lambdas: dict[tuple[int, int], float] = field(default_factory=dict)
    """Weights in the last phase, by likelihood component and fleet."""
    unread: list[str] = field(default_factory=list)
    """Features that a scenario has no place for."""


def read_control(tokens: Tokens, data: Data) -> Control:
    """The whole file."""
    reader = ParameterReader(tokens)
    biology, written = read_biology(reader, data)
    unread: list[str] = []
    control = Control(biology, _recruitment(reader, written[1], unread), reader.all, unread=unread)
    _fishing_mortality(reader, data, control)
    _catchability(reader, data, control, written[2])
    _selectivity(reader, data, control, written[4])
    if tokens.whole("the switch for tag parameters", most=1):
        groups = len(data.tags.releases) if data.tags else 0
        fleets = [number for number, fleet in enumerate(data.fleets, 1) if fleet.kind < SURVEY]
        control.tags = TagParameters(
            reader.several(groups, "initial tag loss"),
            reader.several(groups, "chronic tag loss"),
            reader.several(groups, "tag overdispersion"),
            {n: reader.long(f"tag reporting by {data.fleets[n - 1].name}") for n in fleets},
            reader.several(len(fleets), "decay of tag reporting"),
        )
    for kind, fleet, value in tokens.rows(3, "a variance adjustment"):
        control.adjustments[int(kind), int(fleet)] = value
    last_phase = tokens.whole("the last phase for lambdas")
    tokens.number("the sd offset")
    for kind, fleet, phase, value, _ in sorted(tokens.rows(5, "a lambda"), key=lambda row: row[2]):
        if phase <= last_phase:
            control.lambdas[int(kind), int(fleet)] = value
    tokens.skip_to_end("the settings for reports")
    return control


def _recruitment(reader: ParameterReader, written: bool, unread: list[str]) -> RecruitmentControl:
    tokens, since = reader.tokens, len(reader.all)
    curve = tokens.option("the stock-recruit curve", _CURVE_PARAMETERS)
    tokens.numbers(2, "a switch for recruitment")
    labels = ["unfished recruits", "steepness", "stock-recruit 3", "stock-recruit 4"]
    labels[_CURVE_PARAMETERS[curve] :] = ["sigmaR", "recruitment regime", "autocorrelation"]
    parameters = [reader.long(label) for label in labels]
    reader.variations(since, written)
    form = tokens.whole("the form of recruitment deviations", most=4)
    first, last, phase = tokens.numbers(3, "the years and phase of recruitment deviations")
    recruitment = RecruitmentControl(curve, parameters, form, (first, last), form > 0 and phase > 0)
    if tokens.whole("the switch for advanced recruitment options", most=1):
        early, early_phase, _, _, *ramp = tokens.numbers(9, "an advanced recruitment option")
        recruitment.early_start, recruitment.ramp = early * (early_phase > 0), ramp
        cycle = tokens.whole("the period of recruitment cycles")
        tokens.numbers(2, "the bounds of recruitment deviations")
        given = tokens.whole("the number of given recruitment deviations")
        if reader.several(cycle, "recruitment cycle"):
            unread.append("The cycle in recruitment")
        recruitment.given = [tokens.row(2, "a recruitment deviation") for _ in range(given)]
    return recruitment


def _fishing_mortality(reader: ParameterReader, data: Data, control: Control) -> None:
    tokens = reader.tokens
    if tokens.numbers(2, "the ballpark F and its year")[1] > 0:
        control.unread.append("The penalty that draws F to a ballpark value")
    method = tokens.whole("the F method", 1, 4)
    tokens.number("the largest F")
    if method == 2:
        tokens.numbers(2, "the starting F and its phase")
        details = tokens.whole("the number of detailed F inputs", -1)
        if details < 0:
            list(tokens.rows(6, "a detailed F input"))
        tokens.numbers(6 * details, "a detailed F input")
    elif method == 4:
        list(tokens.rows(3, "a fleet's starting F"))
    if method > 2 and tokens.whole("the number of iterations for F", -100) < 0:
        list(tokens.rows(6, "a detailed F input"))
    fished = {
        (max(1, min(int(season), len(data.months))), int(fleet))
        for year, season, fleet, catch, _ in data.catches
        if year == EQUILIBRIUM_YEAR and catch > 0 and data.fleets[int(fleet) - 1].kind < SURVEY
    }
    for season, fleet in sorted(fished):
        label = f"initial F of {data.fleets[fleet - 1].name}"
        control.initial_f[fleet, season] = reader.short(label)


def _catchability(reader: ParameterReader, data: Data, control: Control, written: bool) -> None:
    tokens, since = reader.tokens, len(reader.all)
    for row in sorted(tokens.rows(6, "a fleet's catchability settings")):
        fleet = tokens.within(row[0], "the fleet", 1, len(data.fleets), row.line)
        link, name = tokens.within(row[1], "the link", 1, 6, row.line), data.fleets[fleet - 1].name
        base = reader.long(f"catchability of {name}")
        reader.several((link > 2) + (link == 6), f"catchability link of {name}")
        extra = reader.long(f"extra sd of {name}") if row[3] else None
        control.catchability[fleet] = Catchability(link, int(row[2]), row[5] > 0, base, extra)
    reader.variations(since, written)


def _count(form: Selectivity, ages: int) -> int | None:
    """How many parameters a pattern has."""
    special = abs(form.special)
    walk = special + 1 if special else ages
    by_special = {6: 2 + special, 43: 4 + special, 21: 2 * special, 14: ages, 17: walk}
    by_special |= {41: 2 + walk, 27: 3 + 2 * special, 42: 5 + 2 * special}
    return (_SELECTIVITY_PARAMETERS | by_special).get(form.pattern)


def _selectivity(reader: ParameterReader, data: Data, control: Control, written: bool) -> None:
    tokens, since, lines = reader.tokens, len(reader.all), []
    for axis, forms in (("length", control.by_length), ("age", control.by_age)):
        for number, fleet in enumerate(data.fleets, 1):
            row = tokens.row(4, f"the {axis} selectivity settings of {fleet.name}")
            pattern, discard, male, special = map(int, row)
            forms[number] = Selectivity(pattern % 100, discard, male, special, pattern // 100)
            if pattern % 100 in (5, 15):
                tokens.within(special, "the mirrored fleet", 1, number - 1, row.line)
            if discard < 0:
                tokens.within(-discard, "the mirrored fleet", 1, number - 1, row.line)
            lines.append((forms[number], f"{fleet.name} {axis}", row.line))
    for form, name, line in lines:
        count = _count(form, data.oldest_age + 1)
        if form.pattern in (44, 45):
            count = 4 + data.sexes * abs(form.special)
        if count is None:
            raise tokens.misplaced(f"{form.pattern} is no selectivity pattern of 3.30", line)
        form.parameters = reader.several(count, f"{name} selectivity")
        retention, mortality = _DISCARD_PARAMETERS.get(form.discard, (0, 0))
        form.retention = reader.several(retention, f"{name} retention")
        form.discard_mortality = reader.several(mortality, f"{name} discard mortality")
        offsets = 4 if form.male in (1, 2) else 3 if form.pattern == 1 else 5
        form.sex_offsets = reader.several(offsets * (form.male > 0), f"{name} sex offset")
    control.dirichlet = reader.several(data.dirichlet_parameters, "Dirichlet")
    reader.variations(since, written)
    if tokens.whole("the switch for 2D selectivity deviations", most=1):
        control.unread.append("The deviations of selectivity by year and age or length (2D AR1)")
        for row in tokens.rows(11, "the settings for 2D selectivity deviations"):
            for _ in range(max(int(row[5] - row[3]), 0) + 1 + 2 * (row[6] == 1)):
                reader.short("2D selectivity deviations")
