"""Checks on rows that add up, where a column that is passed over could change their meaning."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from fasst.errors import InputError, Problem, listing, warn
from fasst.io.tables.layout import Layout
from fasst.io.tables.names import NameIndex, fold, fold_header
from fasst.io.tables.timing import TIME_HEADERS

_YEAR_OR_DATE = re.compile(r"(?<![\d.,])(1[89]|2[01])\d\d(?!\d)")
_SEASON = re.compile(r"(quart|q$|trim|seas|saison|m[eo]s$|mois|mon$|mona|mont|mm$|week|period)")
_YEAR = re.compile(r".*year|an$|ann[eé]e|a[nñ]n?o$|jahr|jaar|år$|yy")


def check_sums(
    layout: Layout, yearly: bool, along: Collection[str], fleets: Sequence[str], fleet: str | None
) -> None:
    """Refuse or warn of sums over years, units, seasons, fleets, or parts and their whole."""
    table = layout.table
    index = NameIndex(fleets)
    for position in layout.unused():
        header, cells = table.labels[position], table.column(position)
        word, texts = fold_header(header), list(dict.fromkeys(cells.texts[:1000]))
        aside = f'"ignore: {header}" beside the table if its rows are to add up'
        if yearly and (_YEAR.match(word) or all(map(_YEAR_OR_DATE.search, texts))):
            message = (
                f'has no column "year", so its rows would count in every year. Add '
                f'"columns: {{year: {header}}}", or {aside}.'
            )
            raise InputError(Problem(message, (), table.file))
        if len(set(map(fold, texts))) < 2:
            continue
        if re.fullmatch(r"(catch|effort|measurement|value)?units?", word):
            message = f'mixes units ({listing(texts)}). Keep one with "where", or add {aside}.'
            raise InputError(Problem(message, (), table.file, header))
        whole = np.array([bool(re.fullmatch(r"(?i)all([ _].*)?", text)) for text in cells.texts])
        message = f'may be the total of other rows. Choose rows with "where", or add {aside}.'
        table.refuse(whole[cells.codes], position, lambda row, message=message: message)  # type: ignore[misc]
        if _SEASON.match(word) and all(layout.axis(n) is None for n in TIME_HEADERS[1:]):
            warn(
                f"{table.file}: rows of different {header} add up to the year. Add "
                f'"columns: {{quarter: {header}}}" (or month) to keep them apart, or {aside}.'
            )
        if re.fullmatch(r"(species|stock|scenario|replicate|model|run)(code|name|id)?", word):
            warn(
                f"{table.file}: rows of different {header} ({listing(texts)}) add up. "
                f'Choose one with "where", or add {aside}.'
            )
        for axis in ("age", "length"):
            if axis in along and word.startswith(axis[:3]) and layout.axis(axis) is None:
                warn(
                    f"{table.file}: rows of different {header} add up. Add "
                    f'"columns: {{{axis}: {header}}}" to keep them apart, or {aside}.'
                )
        named = {index.find(text) for text in texts} - {-1}
        if fleet is not None and len(named) > 1 and index.find(fleet) in named:
            warn(
                f"{table.file}: {fleet} gets the rows of every {header}. Add "
                f'"where: {{{header}: {fleet}}}" to give it only its own, or {aside}.'
            )


def warn_of_unit(layout: Layout) -> None:
    """A catch whose header says kg or pounds, and that is not scaled to tonnes."""
    table = layout.table
    header = table.sheet.headers[layout.value]
    unit = re.search(r"(?<![a-z])(kg|lb|kt)s?(?![a-z])", header.lower())
    if unit and "scale" not in table.spec.model_fields_set:
        factor = {"kg": 0.001, "lb": 0.00045359237, "kt": 1000}[unit[1]]
        warn(
            f"{table.file}: {header} seems to be in {unit[1]}, and catches are in tonnes. "
            f'Add "scale: {factor}" beside the table, or "scale: 1" if they are tonnes.'
        )
