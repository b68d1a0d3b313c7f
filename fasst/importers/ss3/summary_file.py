"""ss_summary.sso: Stock Synthesis's own results. They are only compared."""

import math
import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from fasst.importers.ss3.tokens import Tokens

_VERSION = re.compile(r"#V3\.30\.(\d{1,3})")
_QUANTITY = re.compile(r"\s*(SSB|Recr)_(-?\d{1,6})\s+(\S+)")
_COMPONENT = re.compile(r"([A-Za-z]\w*)\s+(-?\d+(?:\.\d*)?(?:e[-+]?\d{1,3})?)\s*$")
_NO_PARTS = ("TOTAL_LogL", "Sum_recdevs")


@dataclass(frozen=True)
class Summary:
    """The results of a run, by the model's years."""

    release: int | None
    """The 22 of version 3.30.22, if the file says."""
    ssb: dict[int, float]
    recruits: dict[int, float]
    """Thousands, by the year in which they were spawned."""
    likelihoods: dict[str, float]
    """The negative log-likelihood of each component, by Stock Synthesis's name for it."""


def read_summary(path: Path) -> Summary:
    """Whatever can be read of the file, which a failed run leaves in any state."""
    lines = Tokens(path).lines
    series: dict[str, dict[int, float]] = {"SSB": {}, "Recr": {}}
    for match in filter(None, map(_QUANTITY.match, lines)):
        try:
            value = float(match[3])
        except ValueError:
            continue
        if 0 < value < math.inf:
            series[match[1]][int(match[2])] = value
    version = _VERSION.match(lines[0])
    section = takewhile(lambda line: not line.startswith("#_PARAMETERS"), lines)
    found = ((m[1], float(m[2])) for m in filter(None, map(_COMPONENT.match, section)))
    parts = {name: value for name, value in found if name not in _NO_PARTS and math.isfinite(value)}
    return Summary(int(version[1]) if version else None, series["SSB"], series["Recr"], parts)
