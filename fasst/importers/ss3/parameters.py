"""The parameter lines of a control file, and the lines that make them vary through time."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from fasst.importers.ss3.data_file import Data
from fasst.importers.ss3.tokens import Tokens

MULTIPLY, ADD, REPLACE, WALK = range(4)
"""How a block's parameter acts."""
NORMAL_PRIOR = 6
_GENERATE = -12345
_FORECAST_YEARS = 50
_USUAL_LINKS: dict[int, list[tuple[float, float]]] = {
    1: [(10, 1)],
    2: [(10, 1)],
    3: [(1.8, 1)],
    4: [(0.9, 0), (0.9, 0)],
}
"""By kind of environmental link: the bound and the start of each generated parameter."""


@dataclass(eq=False)
class Parameter:
    """One parameter line."""

    label: str
    line: int
    low: float
    high: float
    value: float
    prior_mean: float = 0.0
    prior_sd: float = 0.0
    prior_type: float = 0.0
    phase: float = -1.0
    variation: list[float] = field(default_factory=lambda: [0.0] * 7)
    """Environmental link; deviations' link, years (two) and phase; block pattern and use."""
    blocks: list[tuple[float, float, "Parameter"]] = field(default_factory=list)
    """The first and last year of each block, and its parameter."""
    trend: list["Parameter"] = field(default_factory=list)
    """The final value, the year of inflection and the width."""
    environment: list["Parameter"] = field(default_factory=list)
    """The slope of the link, after an offset if it has one."""
    deviations: "Deviations | None" = None

    @property
    def estimated(self) -> bool:
        """Whether Stock Synthesis estimates it."""
        return self.phase > 0

    @property
    def varies(self) -> bool:
        """Whether it changes with time."""
        return bool(self.blocks or self.trend or self.environment or self.deviations)


@dataclass
class Deviations:
    """A parameter's yearly deviations, in units of their sd."""

    link: int
    first_year: int
    sd: Parameter
    autocorrelation: Parameter
    values: list[Parameter]


def standard_normals(label: str, line: int, count: int, phase: float) -> list[Parameter]:
    """Deviations that start at 0."""
    return [Parameter(label, line, -10, 10, 0, 0, 1, NORMAL_PRIOR, phase) for _ in range(count)]


class ParameterReader:
    """Reads parameter lines, and keeps them all so that none can be lost without a note."""

    def __init__(self, tokens: Tokens, data: Data) -> None:
        self.tokens, self.data = tokens, data
        self.vectors: dict[str, list[Parameter]] = defaultdict(list)
        """By their names in ss3.par."""
        self.vector = "MGparm"
        """The one that is being read."""
        self.deviations: list[list[Parameter]] = []
        self.block_patterns: list[list[float]] = []
        self.generation = [1] * 5
        """For each section: 0 if its short lines are not in the file, and 2 if some are marks."""

    def _read(self, width: int, label: str) -> Parameter:
        kind = "short " * (width < 14)
        row = self.tokens.row(width, f"the {kind}parameter line for {label}")
        low, high, value, mean, sd, prior, phase = row[:7]
        variation = row[7:] or [0.0] * 7
        return Parameter(label, row.line, low, high, value, mean, sd, int(prior), phase, variation)

    def _kept(self, parameter: Parameter) -> Parameter:
        self.vectors[self.vector].append(parameter)
        return parameter

    def long(self, label: str) -> Parameter:
        """A line of 14 values."""
        return self._kept(self._read(14, label))

    def several(self, count: int, label: str) -> list[Parameter]:
        """Long lines, numbered from 1."""
        return [self.long(f"{label} {number}") for number in range(1, count + 1)]

    def short(self, label: str) -> Parameter:
        """A line of 7 values."""
        return self._kept(self._read(7, label))

    def variations(self, parameters: list[Parameter], section: int) -> None:
        """The short lines of these parameters: read, or made as Stock Synthesis makes them."""
        for base in list(parameters):
            link, deviations, first, last, phase, pattern, use = map(int, base.variation)
            if pattern > 0:
                for years in self._block_years(base, pattern):
                    block = self._change(base, section, "a block", _usual_block(base, use))
                    base.blocks.append((*years, block))
            elif pattern < 0:
                usual = _usual_trend(base, pattern, self.data)
                base.trend = [self._change(base, section, "the trend", own) for own in usual]
            for most, start in _USUAL_LINKS.get(abs(link) // 100, ()):
                slope = (-most, most, start, start, 0.5, NORMAL_PRIOR, 4)
                base.environment.append(self._change(base, section, "the link", slope))
            if deviations > 0:
                sd = self._change(base, section, "the deviations", (0, 2, 0.5, 0, 0, 0, -5))
                rho = self._change(base, section, "the autocorrelation", (-1, 1, 0, 0, 0, 0, -6))
                first = max(first, self.data.first_year)
                count = min(last, self.data.last_year) - first + 1
                values = standard_normals(f"the deviations of {base.label}", sd.line, count, phase)
                base.deviations = Deviations(deviations, first, sd, rho, values)
                self.deviations.append(values)

    def _change(
        self, base: Parameter, section: int, what: str, usual: tuple[float, ...]
    ) -> Parameter:
        label, mode = f"{what} of {base.label}", self.generation[section]
        found = self._read(7, label) if mode else None
        if found is None or (mode == 2 and found.low == _GENERATE):
            low, high, value, mean, sd, prior, phase = usual
            found = Parameter(label, base.line, low, high, value, mean, sd, prior, phase)
        return self._kept(found)

    def _block_years(self, base: Parameter, pattern: int) -> list[tuple[float, float]]:
        data, most = self.data, len(self.block_patterns)
        years = self.block_patterns[
            self.tokens.within(pattern, "the block", 1, most, base.line) - 1
        ]
        ends = {-1.0: data.last_year, -2.0: data.last_year + _FORECAST_YEARS}
        return [
            (first if first >= data.first_year - 1 else data.first_year, ends.get(last, last))
            for first, last in zip(years[::2], years[1::2], strict=True)
        ]


def _own_line(base: Parameter) -> tuple[float, ...]:
    prior = base.prior_mean, base.prior_sd, base.prior_type
    return base.low, base.high, base.value, *prior, base.phase


def _usual_block(base: Parameter, use: int) -> tuple[float, ...]:
    if use == REPLACE:
        return _own_line(base)
    low, high = base.low - base.value, base.high - base.value
    if use == MULTIPLY:
        ratios = (max(end / (base.value or 1), 1e-4) for end in (base.low, base.high))
        low, high = sorted(map(math.log, ratios))
    return low, high, 0, 0, (high - low) / 4, NORMAL_PRIOR, 4


def _usual_trend(base: Parameter, form: int, data: Data) -> list[tuple[float, ...]]:
    width, middle = (1, 20, 3, 3, 3, NORMAL_PRIOR, 4), (data.first_year + data.last_year) / 2
    if form == -2:
        year = (data.first_year, data.last_year, middle, middle, 0.5, NORMAL_PRIOR, 4)
        return [_own_line(base), year, width]
    share = (base.value - base.low) / (base.high - base.low or 1)
    starts, bounds = ((0, 0), (-4, 4)) if form == -1 else ((share, 0.5), (0, 1))
    return [*((*bounds, start, start, 0.5, NORMAL_PRIOR, 4) for start in starts), width]
