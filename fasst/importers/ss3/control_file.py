"""The control file of Stock Synthesis 3.30, in the order of its manual."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import chain

from fasst.importers.ss3.control_biology import Biology, read_biology
from fasst.importers.ss3.data_file import BYCATCH, EQUILIBRIUM_YEAR, SURVEY, Data
from fasst.importers.ss3.parameters import Parameter, ParameterReader, standard_normals
from fasst.importers.ss3.settings_files import Settings
from fasst.importers.ss3.tokens import END_OF_FILE, Row, Tokens

_CURVE_PARAMETERS = {1: 2, 2: 2, 3: 2, 4: 2, 5: 3, 6: 2, 7: 3, 8: 3, 9: 3, 10: 4}
_SELECTIVITY_PARAMETERS = {
    **dict.fromkeys((0, 4, 10, 15, 30, 31, 32, 33, 34, 35), 0),
    **dict.fromkeys((1, 5, 11, 12, 16), 2),
    **dict.fromkeys((25, 26), 3),
    22: 4,
    **dict.fromkeys((2, 3, 9, 19, 20, 23, 24), 6),
    **dict.fromkeys((7, 8, 13, 18), 8),
}
_ALWAYS_HYBRID, _READS_DETAILS, _UNCHANGED = 99, -9998, -999
_BY_ALPHA_AND_BETA = 10
_SIZE_FREQUENCIES = 6
_SEX_OFFSETS = {1: 3, 2: 5, 20: 5, 24: 5}
_DISCARD_PARAMETERS = {1: (4, 0), 2: (4, 4), 4: (7, 4)}


class Lambda(IntEnum):
    """The codes of the lambdas of catches and penalties. Those from 10 on have no fleet."""

    CATCH = 8
    EQUILIBRIUM_CATCH = 9
    RECRUITMENT = 10
    PRIORS = 11
    PARAMETER_DEVIATIONS = 12
    CRASH = 13
    BALLPARK = 17
    REGIME = 18


@dataclass
class RecruitmentControl:
    """The stock-recruit curve and the deviations from it."""

    curve: int
    parameters: list[Parameter]
    """The log of unfished recruits, the curve's others, sd, regime and autocorrelation."""
    starts_on_curve: bool
    """Whether the first equilibrium uses steepness."""
    deviation_form: int
    ramp: list[float]
    """The four years of the bias adjustment, and its maximum."""
    deviations: dict[int, Parameter] = field(default_factory=dict)
    """By year of spawning: the early ones, the main ones and the late ones."""
    main_years: range = range(0)
    adjusted: set[int] = field(default_factory=set)
    """The years that get a bias adjustment."""
    late_lambda: float = 1.0


@dataclass
class FishingControl:
    """How F is found."""

    pope: bool = False
    most: float = 0.0
    """The largest F, or the largest share that Pope's method takes."""
    rates: dict[tuple[int, int, int], Parameter] = field(default_factory=dict)
    """F by fleet, year and season, where it is a parameter."""
    errors: dict[tuple[int, int, int], float] = field(default_factory=dict)
    """The standard errors of catches that replace the data file's."""
    initial: dict[tuple[int, int], Parameter] = field(default_factory=dict)
    """By fleet and season."""
    ballpark: tuple[float, float] = (0.0, -1.0)
    """An F towards which a penalty draws that of a year, and the year."""


@dataclass
class Catchability:
    """How one index relates to the stock."""

    link: int
    mirrored: int
    floats: bool
    log_value: Parameter
    extra_sd: Parameter | None
    link_parameters: list[Parameter]
    bias_adjusted: bool


@dataclass
class GridDeviations:
    """Deviations of a selectivity's log, by year and then by age or bin."""

    years: range
    bins: range
    sds: list[Parameter]
    """From the first bin; the last holds for the rest."""
    values: list[Parameter]
    outside: tuple[float, float]
    """Before and after the years: 0 for none, 1 for the nearest year's, 3 for the mean."""
    correlated: bool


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
    deviations: "GridDeviations | None" = None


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
    vectors: dict[str, list[Parameter]]
    """Every parameter, by the name of its vector in ss3.par."""
    deviations: list[list[Parameter]]
    """The vectors of deviations, in the order of ss3.par."""
    fishing: FishingControl = field(default_factory=FishingControl)
    catchability: dict[int, Catchability] = field(default_factory=dict)
    by_length: dict[int, Selectivity] = field(default_factory=dict)
    by_age: dict[int, Selectivity] = field(default_factory=dict)
    dirichlet: list[Parameter] = field(default_factory=list)
    tags: TagParameters | None = None
    adjustments: dict[tuple[int, int], float] = field(default_factory=dict)
    """Variance adjustments by kind and fleet."""
    lambdas: dict[tuple[int, int], float] = field(default_factory=dict)
    """Weights in the last phase, by likelihood component and fleet."""
    size_lambdas: dict[tuple[int, int], float] = field(default_factory=dict)
    """Those of size frequencies, by fleet and method."""
    sd_offset: float = 1.0
    """How much of the log of each standard error the likelihood includes."""


def read_control(tokens: Tokens, data: Data, settings: Settings) -> Control:
    """The whole file."""
    reader = ParameterReader(tokens, data)
    biology, recruitment = read_biology(reader, data), _recruitment(reader, data, settings)
    control = Control(biology, recruitment, reader.vectors, reader.deviations)
    _fishing_mortality(reader, data, control)
    _catchability(reader, data, control)
    _selectivity(reader, data, control)
    if tokens.switch("the switch for tag parameters") and data.tags:
        reader.vector, groups = "TG_parm", len(data.tags.releases)
        fleets = [number for number, fleet in enumerate(data.fleets, 1) if fleet.kind < SURVEY]
        control.tags = TagParameters(
            reader.several(groups, "initial tag loss"),
            reader.several(groups, "chronic tag loss"),
            reader.several(groups, "tag overdispersion"),
            {n: reader.long(f"tag reporting by {data.fleets[n - 1].name}") for n in fleets},
            reader.several(len(fleets), "decay of tag reporting"),
        )
    for row in tokens.rows(3, "a variance adjustment"):
        code = tokens.within(row[0], "the kind of a variance adjustment", 1, 7, row.line)
        control.adjustments[code, int(row[1])] = row[2]
    last_phase = max(tokens.whole("the last phase for lambdas", -100), 1)
    control.sd_offset = tokens.number("the sd offset")
    parameters = list(chain(*control.vectors.values(), *control.deviations))
    for parameter in parameters:
        parameter.phase = parameter.phase if parameter.phase <= settings.last_phase else -1
    # The forecast's deviations may add a phase of their own.
    last_phase = min(last_phase, int(max(parameter.phase for parameter in parameters)) + 1)
    for kind, fleet, phase, value, method in tokens.rows(5, "a lambda"):
        if phase <= max(last_phase, 1):
            of_all = kind in list(Lambda) and kind >= Lambda.RECRUITMENT
            control.lambdas[int(kind), 0 if of_all else int(fleet)] = value
            if kind == _SIZE_FREQUENCIES:
                control.size_lambdas[int(fleet), int(method)] = value
    if tokens.whole("the switch for more reports", most=2):
        tokens.skip_to_end("the settings for reports")
    else:
        tokens.within(tokens.number("the closing 999"), "the last value", END_OF_FILE, END_OF_FILE)
    return control


def _recruitment(reader: ParameterReader, data: Data, settings: Settings) -> RecruitmentControl:
    tokens, reader.vector = reader.tokens, "SRparm"
    curve = tokens.option("the stock-recruit curve", _CURVE_PARAMETERS)
    on_curve = int(tokens.numbers(2, "a switch for recruitment")[0]) != 0
    labels = ["unfished recruits", "steepness", "stock-recruit 3", "stock-recruit 4"]
    labels[_CURVE_PARAMETERS[curve] :] = ["sigmaR", "recruitment regime", "autocorrelation"]
    parameters = [reader.long(label) for label in labels]
    reader.variations([*parameters[:-3], parameters[-2]], section=1)
    for derived in parameters[:2] if curve == _BY_ALPHA_AND_BETA else ():
        derived.phase, derived.prior_type = max(own.phase for own in parameters[2:4]), 0
    form = tokens.whole("the form of recruitment deviations", most=4)
    first, last, phase = map(
        int, tokens.numbers(3, "the years and phase of recruitment deviations")
    )
    earliest, line = data.first_year - data.oldest_age, tokens.line
    main = range(max(first, earliest), min(last, data.last_year - settings.years_peeled) + 1)
    ramp = [data.first_year - 1000.0, earliest, last, data.last_year + 1, 1]
    early, early_phase, late_phase, bounds, given = 0.0, -1.0, 0.0, [-5.0, 5.0], []
    late_lambda = 1.0
    if tokens.switch("the switch for advanced recruitment options"):
        early, early_phase, late_phase, late_lambda, *ramp = tokens.numbers(
            9, "an advanced recruitment option"
        )
        cycle = tokens.whole("the period of recruitment cycles")
        bounds = tokens.numbers(2, "the bounds of recruitment deviations")
        count = tokens.whole("the number of given recruitment deviations")
        reader.vector = "recdev_cycle_parm"
        reader.several(cycle, "recruitment cycle")
        given = [tokens.row(2, "a recruitment deviation") for _ in range(count)]
    found = RecruitmentControl(curve, parameters, on_curve, form, ramp, main_years=main)
    found.late_lambda = late_lambda
    late = range(main.stop, (data.last_year + 1) * settings.late_deviations)
    start = int(early if early > 0 else main.start + early)
    eras = {
        "recdev_early": (range(max(start, earliest), main.start), early_phase),
        "recdev": (main, phase),
        "Fcast_recruitments": (late, late_phase or 1),
    }
    for name, (years, own_phase) in eras.items() if form else ():
        for year in years:
            deviation = Parameter("recruitment", line, bounds[0], bounds[1], 0.0, phase=own_phase)
            found.deviations[year] = deviation
            reader.vectors[name].append(deviation)
        found.adjusted.update(years if own_phase >= 0 else ())
    for row in given:
        if (year := int(row[0])) in found.deviations:
            found.deviations[year].value = row[1]
            found.adjusted.add(year)
    return found


def _fishing_mortality(reader: ParameterReader, data: Data, control: Control) -> None:
    tokens, fishing = reader.tokens, control.fishing
    fishing.ballpark = tokens.number("the ballpark F"), tokens.number("the ballpark's year")
    method = tokens.whole("the F method", 1, 4)
    fishing.pope, fishing.most = method == 1, tokens.number("the largest F")
    usual, by_fleet, details, line = [0.05, _ALWAYS_HYBRID], {}, list[Row](), tokens.line
    if method == 2:
        usual = tokens.numbers(2, "the starting F and its phase")
        count = tokens.whole("the number of detailed F inputs", -1)
        details = [tokens.row(6, "a detailed F input") for _ in range(count)]
    elif method == 4:
        by_fleet = {row[0]: row[1:] for row in tokens.rows(3, "a fleet's starting F", signed=False)}
    if method > 2:
        tokens.number("the number of iterations for F")
    if method == 4 and tokens.closer == _READS_DETAILS:
        details = list(tokens.rows(6, "a detailed F input", signed=False))
    for fleet, year, season in data.catches if method in (2, 4) else ():
        if year == EQUILIBRIUM_YEAR:
            continue
        value, phase = by_fleet.get(fleet, usual)
        phase = 1 if data.fleets[fleet - 1].kind == BYCATCH else phase or _ALWAYS_HYBRID
        for own, since, when, start, error, own_phase in details:
            if own == fleet and (year == since or year >= -since > 0):
                value = start if when == season else value
                phase = phase if own_phase == _UNCHANGED else own_phase
                if error != _UNCHANGED:
                    fishing.errors[fleet, year, season] = error
        rate = Parameter(f"F of {data.fleets[fleet - 1].name}", line, 0, fishing.most, value)
        reader.vectors["F_rate"].append(rate)
        if phase < _ALWAYS_HYBRID:
            rate.phase, fishing.rates[fleet, year, season] = phase, rate
    reader.vector = "init_F"
    for season, fleet in sorted((s, f) for f, year, s in data.catches if year == EQUILIBRIUM_YEAR):
        fishing.initial[fleet, season] = reader.short(f"initial F of {data.fleets[fleet - 1].name}")


def _catchability(reader: ParameterReader, data: Data, control: Control) -> None:
    tokens, reader.vector = reader.tokens, "Q_parm"
    observed = {abs(row[2]) for row in data.indices if row[0] >= data.first_year}
    rows = {row[0]: row for row in tokens.rows(6, "a fleet's catchability settings", signed=False)}
    for _, row in sorted(rows.items()):
        fleet = tokens.within(row[0], "the fleet", 1, len(data.fleets), row.line)
        link, name = tokens.within(row[1], "the link", 0, 6, row.line), data.fleets[fleet - 1].name
        if fleet not in observed and not tokens.strict:
            continue
        base = reader.long(f"catchability of {name}")
        more = reader.several((link > 2) + (link == 6), f"catchability link of {name}")
        extra = reader.long(f"extra sd of {name}") if row[3] > 0 else None
        control.catchability[fleet] = Catchability(
            max(link, 1), int(row[2]), row[5] > 0, base, extra, more, row[4] != 0
        )
    reader.variations([own.log_value for own in control.catchability.values()], section=2)


def _as_logit(share: Parameter) -> None:
    """A retention whose bounds show that it was written as a share, as before version 3.30."""

    def logit(value: float) -> float:
        if not share.low < value < share.high:
            return math.copysign(10.0, value - share.low - 1e-12)
        return math.log(value / (1 - value)) if value < 1 else 999.0

    share.value, share.prior_mean = logit(share.value), logit(share.prior_mean)
    share.low, share.high = -10.0, 10.0


def _count(form: Selectivity, ages: int) -> int | None:
    """How many parameters a pattern has."""
    special = abs(form.special)
    walk = special + 1 if special else ages
    by_special = {6: 2 + special, 43: 4 + special, 21: 2 * special, 14: ages, 17: walk}
    by_special |= {41: 2 + walk, 27: 3 + 2 * special, 42: 5 + 2 * special}
    return (_SELECTIVITY_PARAMETERS | by_special).get(form.pattern)


def _selectivity(reader: ParameterReader, data: Data, control: Control) -> None:
    tokens, reader.vector, lines = reader.tokens, "selparm", []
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
            count = 2 + data.sexes + data.sexes * abs(form.special)
        if count is None:
            raise tokens.misplaced(f"{form.pattern} is no selectivity pattern of 3.30", line)
        form.parameters = reader.several(count, f"{name} selectivity")
        for limit in form.parameters if form.pattern in (5, 11) else ():
            limit.phase, limit.prior_type = -1, 0
        retention, mortality = _DISCARD_PARAMETERS.get(form.discard, (0, 0))
        form.retention = reader.several(retention, f"{name} retention")
        if retention and form.retention[2].low >= 0:
            _as_logit(form.retention[2])
        form.discard_mortality = reader.several(mortality, f"{name} discard mortality")
        offsets = 4 if form.male in (1, 2) else _SEX_OFFSETS.get(form.pattern, 0)
        form.sex_offsets = reader.several(offsets * (form.male > 0), f"{name} sex offset")
    control.dirichlet = reader.several(data.dirichlet_parameters, "Dirichlet")
    reader.variations(reader.vectors["selparm"], section=4)
    if tokens.switch("the switch for 2D selectivity deviations"):
        for row in tokens.rows(11, "the settings for 2D selectivity deviations", signed=False):
            _grid_deviations(reader, control, row)


def _grid_deviations(reader: ParameterReader, control: Control, row: Row) -> None:
    tokens, label = reader.tokens, "2D selectivity deviations"
    forms, data = control.by_length if row[7] == 1 else control.by_age, reader.data
    form = forms[tokens.within(row[0], "the fleet", 1, len(forms), row.line)]
    first = tokens.within(row[1], "the first year", data.first_year - 1000, 100_000, row.line)
    years = range(first, tokens.within(row[2], "the last year", first, first + 5000, row.line) + 1)
    top = len(data.population_bins) if row[7] == 1 else data.oldest_age
    low = tokens.within(row[3], "the first age or bin", row[7] == 1, top, row.line)
    bins = range(low, tokens.within(row[4], "the last age or bin", low, top, row.line) + 1)
    sds = [reader.short(label) for _ in range(min(max(int(row[5]), low), bins[-1]) - low + 1)]
    correlations = [reader.short(label).value for _ in range(2 * (row[6] == 1))]
    values = standard_normals(label, row.line, len(years) * len(bins), row[8])
    form.deviations = GridDeviations(years, bins, sds, values, (row[9], row[10]), any(correlations))
    reader.deviations.append(values)
