"""The parameter lines of a control file, and the lines that make them vary through time."""

import math
from dataclasses import dataclass, field, replace

from fasst.importers.ss3.tokens import Tokens

_MULTIPLY, _ADD, _REPLACE = 0, 1, 2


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
    """The first and last year of each block, and the parameter as it is within it."""
    deviation_sd: float | None = None

    @property
    def estimated(self) -> bool:
        """Whether Stock Synthesis estimates it."""
        return self.phase > 0

    def in_year(self, year: float) -> "Parameter":
        """The parameter of the block that holds in a year."""
        return next((p for first, last, p in self.blocks if first <= year <= last), self)


class ParameterReader:
    """Reads parameter lines, and keeps them all so that none can be lost without a note."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.all: list[Parameter] = []
        self.block_patterns: list[list[float]] = []

    def long(self, label: str) -> Parameter:
        """A line of 14 values."""
        row = self.tokens.row(14, f"the parameter line for {label}")
        low, high, value, mean, sd, kind, phase = row[:7]
        self.all.append(
            Parameter(label, row.line, low, high, value, mean, sd, kind, phase, row[7:])
        )
        return self.all[-1]

    def several(self, count: int, label: str) -> list[Parameter]:
        """Long lines, numbered from 1."""
        return [self.long(f"{label} {number}") for number in range(1, count + 1)]

    def short(self, label: str) -> Parameter:
        """A line of 7 values."""
        row = self.tokens.row(7, f"the short parameter line for {label}")
        low, high, value, mean, sd, kind, phase = row
        return Parameter(label, row.line, low, high, value, mean, sd, kind, phase)

    def variations(self, since: int, written: bool) -> None:
        """The short lines of the parameters read `since` a position, if the file has them."""
        for parameter in self.all[since:]:
            link, deviations, *_, pattern, _ = parameter.variation
            if pattern > 0:
                self._blocks(parameter, written)
            if not written:
                continue
            trend = 3 * (pattern < 0)
            for _ in range(trend + (link != 0) + (400 < abs(link) < 500)):
                self.short(f"the change of {parameter.label}")
            if deviations:
                parameter.deviation_sd = self.short(f"the deviations of {parameter.label}").value
                self.short(f"the autocorrelation of {parameter.label}")

    def _blocks(self, base: Parameter, written: bool) -> None:
        *_, pattern, use = base.variation
        most = len(self.block_patterns)
        years = self.block_patterns[
            self.tokens.within(pattern, "the block", 1, most, base.line) - 1
        ]
        value = base.value
        for first, last in zip(years[::2], years[1::2], strict=True):
            block = replace(base, blocks=[])
            if written and use == _REPLACE:
                block = self.short(f"a block of {base.label}")
            elif written:
                change = self.short(f"a block of {base.label}")
                if use == _MULTIPLY:
                    value = base.value * math.exp(change.value)
                else:
                    value = (base.value if use == _ADD else value) + change.value
                block = replace(block, value=value, phase=change.phase, prior_type=0)
            base.blocks.append((first, last, block))
