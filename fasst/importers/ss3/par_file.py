"""ss3.par: the estimates, each vector under a comment with its name."""

import re
from collections import defaultdict
from pathlib import Path

from fasst.importers.ss3.control_file import Control
from fasst.importers.ss3.tokens import Tokens

_NAME = re.compile(r"\s*#\s*(\w+)(\[\d+\])?:\s*")
_SYNONYMS = {"SR_parm": "SRparm", "recdev1": "recdev", "recdev2": "recdev"}
_DEVIATIONS, _LATE = "parm_dev", "Fcast_recruitments"


def _vectors(path: Path) -> dict[str, list[float]]:
    """The values by name. Each vector of deviations has a name of its own."""
    tokens, found = Tokens(path), defaultdict[str, list[float]](list)
    name, names = "", []
    for line in tokens.lines:
        if match := _NAME.fullmatch(line):
            name = match[1] + (match[2] or "") * (match[1] == _DEVIATIONS)
        names.append(_SYNONYMS.get(name, name))
    while tokens.left():
        value = tokens.number("an estimate")
        found[names[tokens.line - 1]].append(value)
    return found


def take_estimates(path: Path, control: Control) -> str | None:
    """Put the estimates in place of the control file's values, or else say why they do not fit."""
    found, wanted = _vectors(path), dict(control.vectors)
    wanted |= {f"{_DEVIATIONS}[{i}]": own for i, own in enumerate(control.deviations, 1)}
    for name, parameters in wanted.items():
        count = len(found[name])
        goes_on = name.startswith(_DEVIATIONS) and count > len(parameters)  # into the forecast
        if count != len(parameters) and not goes_on and name != _LATE:
            return f"it has {count} values of {name}, and the control file {len(parameters)}"
    for name, parameters in wanted.items():
        for parameter, value in zip(parameters, found[name], strict=False):
            parameter.value = value
    return None
