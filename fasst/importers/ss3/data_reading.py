"""Reads the data file of Stock Synthesis 3.30, in the order of its manual."""

from itertools import pairwise, product

import numpy as np

from fasst.importers.ss3.data_file import (
    BYCATCH,
    EQUILIBRIUM_YEAR,
    FISHERY,
    PREDATOR,
    SURVEY,
    Data,
    Fleet,
    SampleOptions,
    SizeFrequencies,
    TagData,
)
from fasst.importers.ss3.observation_times import link_super_periods, share_months
from fasst.importers.ss3.tokens import END_OF_FILE, END_OF_LIST, Row, Tokens

_KG_OR_CM = {1: 1.0, 2: 0.4536, 3: 1.0, 4: 2.54}  # in a kg, a pound, a cm and an inch


def read_data(tokens: Tokens) -> Data:
    """The whole file, up to its first 999."""
    data = _dimensions(tokens)
    _catches_and_indices(tokens, data)
    _discards_and_mean_sizes(tokens, data)
    _lengths(tokens, data)
    _ages(tokens, data)
    _sizes_at_age(tokens, data)
    if tokens.whole("the number of environmental variables", *_range(tokens, 0, 100_000)) > 0:
        data.environment = list(tokens.rows(3, "an environmental value"))
    _size_frequencies(tokens, data)
    whole = [fleet.whole_season for fleet in data.fleets]
    share_months(data.observed(), data.months, data.subseasons, whole)
    if (form := tokens.whole("the switch for tags", *_range(tokens, 0, 2))) > 0:
        data.tags = _tags(tokens, data, form)
    if tokens.switch("the switch for morph compositions"):
        rows, morphs = tokens.whole("their number"), tokens.whole("the number of morphs")
        tokens.numbers(1 + rows * (5 + morphs), "a morph composition")
        data.unread["morph compositions, which only tell growth patterns apart"] = rows
    if tokens.number("the closing 999") != END_OF_FILE:  # the switch for selectivity priors
        tokens.within(tokens.number("the closing 999"), "the last value", END_OF_FILE, END_OF_FILE)
    return data


def _range(tokens: Tokens, least: int, most: int) -> tuple[float, float]:
    """That of a code which Stock Synthesis takes whatever it is."""
    return (least, most) if tokens.strict else (-1e9, 1e9)


def _dimensions(tokens: Tokens) -> Data:
    first = tokens.whole("the first year", -9000)
    last = tokens.whole("the last year", first, first + 5000)
    months = tokens.numbers(tokens.whole("the number of seasons", 1, 12), "a season's months")
    if min(months) <= 0:
        raise tokens.misplaced("each season must have more than 0 months")
    subseasons = tokens.whole("the number of subseasons", 1, 366)
    spawning = tokens.number("the month of spawning")
    sexes = tokens.option("the number of sexes", (-1, 1, 2))
    oldest, areas = tokens.whole("the oldest age", 1, 1000), tokens.whole("the areas", 1, 1000)
    fleets = []
    for _ in range(tokens.whole("the number of fleets", 1, 1000)):
        kind = tokens.whole("a fleet's type", FISHERY, PREDATOR)
        whole = tokens.number("a fleet's timing") < 0 and kind != SURVEY
        area = tokens.whole("a fleet's area", 1, areas)
        unit, multiplier = tokens.numbers(2, "a fleet's catch unit and multiplier")
        name = tokens.word("a fleet's name")
        fleets.append(Fleet(kind, area, unit == 2, multiplier > 0, name, whole))
    tokens.numbers(6 * sum(fleet.kind == BYCATCH for fleet in fleets), "a bycatch fleet's settings")
    return Data(first, last, months, subseasons, spawning, sexes, oldest, areas, fleets)


def _by_fleet(tokens: Tokens, data: Data, width: int, what: str) -> list[Row]:
    return _placed(tokens, data, list(tokens.rows(width, what)), what)


def _placed(tokens: Tokens, data: Data, rows: list[Row], what: str) -> list[Row]:
    """Rows that start with a year, a month and a signed fleet. Early ones may hold anything."""
    for row in rows:
        if row[0] >= data.first_year:
            row[0] = tokens.within(row[0], f"the year of {what}", -9000, 100_000, row.line)
            tokens.within(abs(row[2]), f"the fleet of {what}", 1, len(data.fleets), row.line)
    link_super_periods(row for row in rows if row[0] >= data.first_year)
    return rows


def _catches_and_indices(tokens: Tokens, data: Data) -> None:
    count, found = len(data.months), dict[tuple[int, int, int], tuple[float, float]]()
    unused = 0
    for row in tokens.rows(5, "a row of catch"):
        year, season, _, amount, se = row
        if year != EQUILIBRIUM_YEAR and not data.first_year <= year <= data.last_year:
            unused += amount != 0
            continue
        fleet = tokens.within(row[2], "the fleet of a catch", 1, len(data.fleets), row.line)
        seasons = [min(int(season), count)] if season >= 1 else range(1, count + 1)
        for key in ((fleet, int(year), season) for season in seasons):
            found[key] = found.get(key, (0.0, 0.0))[0] + amount / len(seasons), se
    for key, catch in sorted(found.items()):
        if catch[0] > 0 and data.fleets[key[0] - 1].kind < SURVEY:
            data.catches[key] = catch
        else:
            unused += catch[0] != 0
    data.unread["catches that are negative, outside the model's years, or of a survey"] = unused
    data.index_options = [tokens.whole_line("a fleet's index settings", 3, 4) for _ in data.fleets]
    data.indices = _by_fleet(tokens, data, 5, "a row of an index")


def _discards_and_mean_sizes(tokens: Tokens, data: Data) -> None:
    if count := tokens.whole("the number of fleets with discards", most=len(data.fleets)):
        for _ in range(count):
            fleet = tokens.whole("the fleet of discard settings", 1, len(data.fleets))
            unit = int(tokens.number("the unit of discards"))
            data.discard_options[fleet] = unit, tokens.whole("the error of discards", -3, 1e9)
        data.discards = _by_fleet(tokens, data, 5, "a row of discards")
    if not tokens.switch("the switch for mean body size"):
        return
    what = "a row of mean body size"
    data.mean_size_degrees = tokens.number("the degrees of freedom of mean body size")
    first = tokens.whole_line(what, 6, 7)
    if first[0] != END_OF_LIST:
        data.mean_sizes = _placed(tokens, data, [first, *tokens.rows(len(first), what)], what)
    for row in (row for row in data.mean_sizes if row[0] >= data.first_year):
        tokens.within(row[3], f"the partition of {what}", 0, 2, row.line)


def _bins(tokens: Tokens, count: int, what: str) -> list[float]:
    edges = tokens.numbers(count, f"the lower edge of {what}")
    if any(low >= high for low, high in pairwise(edges)) or min(edges, default=0) < 0:
        raise tokens.misplaced(f"the lower edge of {what} must exceed the one before it")
    return edges


def _options(data: Data, values: list[float]) -> SampleOptions:
    tail, floor, combined, compressed, error, parameter, *least = values
    data.dirichlet_parameters = max(data.dirichlet_parameters, int(parameter))
    return SampleOptions(
        floor=floor,
        dirichlet=int(parameter) * (error > 0),
        min_size=max([0.001, *least]),
        beta_form=error == 2,
        tail=tail,
        unsexed_bins=max(int(combined), 0),
        top_bins=max(int(compressed), 0),
    )


def _fleet_options(tokens: Tokens, data: Data, what: str) -> dict[tuple[int, int], SampleOptions]:
    options = [_options(data, tokens.whole_line(what, 6, 7)) for _ in data.fleets]
    return {(fleet, part): own for fleet, own in enumerate(options, 1) for part in range(3)}


def _samples(tokens: Tokens, data: Data, labels: int, bins: int, what: str) -> list[Row]:
    rows = list(tokens.rows(labels + bins * data.sexes, what))
    return _checked_samples(tokens, data, rows, labels, what)


def _checked_samples(
    tokens: Tokens, data: Data, rows: list[Row], labels: int, what: str
) -> list[Row]:
    for row in (row for row in _placed(tokens, data, rows, what) if row[0] >= data.first_year):
        if tokens.strict or data.sexes == 2:
            tokens.within(row[3], f"the sex of {what}", 0, 3, row.line)
        tokens.within(row[4], f"the partition of {what}", 0, 2, row.line)
        if tokens.strict and min(row[labels:], default=0) < 0:
            raise tokens.error(f"{what} has a negative count. Correct it.", row.line)
    return rows


def _lengths(tokens: Tokens, data: Data) -> None:
    method = tokens.whole("the method for length bins", 1, 3)
    if method == 2:
        width, low, high = tokens.numbers(3, "the width and range of the length bins")
        if not (width > 0 and low >= 0 and 1 <= (high - low) / width <= 5000):
            raise tokens.misplaced("the width and range must give from 2 to 5,000 length bins")
        data.population_bins = (
            low + width * np.arange(int((high - low) / width + 1 + 1e-9))
        ).tolist()
    elif method == 3:
        count = tokens.whole("the number of length bins", 2, 5000)
        data.population_bins = _bins(tokens, count, "a length bin")
    form = tokens.whole("the switch for length samples", int(method == 1), 2)
    what = "a fleet's settings for length samples"
    if form == 1:
        data.length_options = _fleet_options(tokens, data, what)
    elif form == 2:
        for row in tokens.rows(9, what):  # -f stands for every part of the fleets from f on
            fleet, part = int(row[0]), int(row[1])
            later = product(range(-fleet, len(data.fleets) + 1), range(3))
            keys = later if fleet < 0 else [(fleet, part)]
            data.length_options |= dict.fromkeys(keys, _options(data, row[2:]))
    if form:
        count = tokens.whole("the number of length bins", 2, 5000)
        data.length_bins = _bins(tokens, count, "a length bin")
        data.lengths = _samples(tokens, data, 6, count, "a length sample")
    data.population_bins = data.population_bins or data.length_bins


def _ages(tokens: Tokens, data: Data) -> None:
    count = tokens.whole("the number of age bins", -1000 * (not tokens.strict), 1000)
    if count <= 0:
        return
    data.age_bins = _bins(tokens, count, "an age bin")
    ages = data.oldest_age + 1
    for _ in range(tokens.whole("the number of ageing methods")):
        means = tokens.numbers(ages, "a mean age reading")
        data.ageing.append((means, tokens.numbers(ages, "the error of an age reading")))
    data.age_options = _fleet_options(tokens, data, "a fleet's settings for age samples")
    what = "the method for the lengths of age samples"
    data.length_range_code = tokens.whole(what, *_range(tokens, 1, 3))
    data.ages = _samples(tokens, data, 9, count, "an age sample")
    for row in (row for row in data.ages if row[0] >= data.first_year):
        tokens.within(row[5], "the ageing method", 0, len(data.ageing), row.line)


def _sizes_at_age(tokens: Tokens, data: Data) -> None:
    if not tokens.switch("the switch for mean size at age"):
        return
    what, width = "a row of mean size at age", 7 + 2 * data.sexes * len(data.age_bins)
    rows = list(tokens.rows(width, what))
    for row in rows:
        row[3] = 0  # the code of the sexes, which changes no prediction
    data.sizes_at_age = _checked_samples(tokens, data, rows, width, what)  # -1 is a missing size
    for row in (row for row in rows if row[0] >= data.first_year):
        tokens.within(abs(row[5]), "the ageing method", 0, len(data.ageing), row.line)


def _size_frequencies(tokens: Tokens, data: Data) -> None:
    form = count = tokens.whole("the number of size frequency methods", -1000, 1000)
    if form < 0:
        count = tokens.whole("the number of size frequency methods", most=1000)

    def each(what: str, least: int = 0, most: int = 100_000) -> list[int]:
        return [tokens.whole(f"the {what} of size frequencies", least, most) for _ in range(count)]

    bins, units, scales = each("number of bins", 1, 5000), each("unit", 1, 2), each("scale", 1, 4)
    floors, samples = tokens.numbers(count, "the floor of size frequencies"), each("number")
    errors = parameters = [0] * count
    if form == -1:
        errors, parameters = each("likelihood"), each("Dirichlet parameter")
    for i in range(count):
        first, *edges = tokens.numbers(bins[i], "a size bin")
        edges = [_KG_OR_CM[scales[i]] * edge for edge in (abs(first), *edges)]
        if any(low >= high for low, high in pairwise(edges)):
            raise tokens.misplaced("the lower edge of a size bin must exceed the one before it")
        options = _options(data, [-1, floors[i], 0, 0, errors[i], parameters[i]])
        by_weight = scales[i] <= 2
        data.size_frequencies.append(
            SizeFrequencies(edges, by_weight, by_weight and units[i] == 1, first >= 0, options, [])
        )
    what = "a size frequency"
    for method, number in zip(data.size_frequencies, samples, strict=True):
        rows = [tokens.row(7 + data.sexes * len(method.bins), what) for _ in range(number)]
        for row in rows:
            del row[0]  # the method's own number
        method.rows = _checked_samples(tokens, data, rows, 6, what)


def _tags(tokens: Tokens, data: Data, form: int) -> TagData:
    groups, events = tokens.whole("the number of tag groups"), tokens.whole("the recaptures")
    mixing, most = tokens.whole("the mixing period"), tokens.whole("the periods to follow tags")
    least = tokens.number("the least number of recaptures") if form == 2 else 0
    releases = [tokens.row(8, "a release of tags") for _ in range(groups)]
    recaptures = [tokens.row(5, "a recapture of tags") for _ in range(events)]
    for row in releases:
        tokens.within(row[1], "the area of a release", 1, data.areas, row.line)
        tokens.within(row[2], "the year of a release", data.first_year, data.last_year, row.line)
        tokens.within(row[3], "the season of a release", 1, len(data.months), row.line)
    for row in recaptures:
        tokens.within(row[0], "the tag group", 1, groups, row.line)
        tokens.within(row[2], "the season of a recapture", 1, len(data.months), row.line)
        tokens.within(row[3], "the fleet of a recapture", 1, len(data.fleets), row.line)
    return TagData(mixing, most, releases, recaptures, least)
