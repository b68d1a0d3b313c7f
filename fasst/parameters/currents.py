"""The unit and the direction of a current in a netCDF file."""

import re
from typing import Any

from fasst.errors import InputError, Problem, warn
from fasst.scenario.regions import GriddedSpec

_KM = {"mm": 1e-6, "cm": 1e-5, "m": 1e-3, "km": 1.0}
_PER_YEAR = {"s": 31_557_600.0, "h": 8766.0, "d": 365.25, "y": 1.0}
_SPEED = re.compile(
    r"(mm|cm|km|m)(?:\s*/\s*|\s+per\s+|[\s.*]*(?=.*-1$))(s|sec|second|h|hr|hour|d|day|y|yr|year)"
    r"(?:(?:\^|\*\*)?-1)?"
)
_DESCRIBED = {
    "east": r"eastward|zonal|\b[xu] (velocity|component|current)",
    "north": r"northward|meridional|\b[yv] (velocity|component|current)",
    "west": r"westward",
    "south": r"southward",
    "up or down": r"upward|downward|vertical velocity",
}
_OPPOSITE = {"east": "west", "north": "south"}
_NAMED = {"east": "u", "north": "v"}
_NAME = r"(water_|surf_)?{0}(o|os|gos|vel|cur|curr|10|_eastward|_northward)?"


def check_direction(spec: GriddedSpec, variable: Any, direction: str) -> None:
    """Refuse a current that its file says runs another way; warn if only its name says so."""
    for attribute in ("standard_name", "long_name"):
        text = str(getattr(variable, attribute, ""))
        words = re.sub(r"[_-]", " ", text.lower())
        ways = [way for way, pattern in _DESCRIBED.items() if re.search(pattern, words)]
        if direction in ways or (_OPPOSITE[direction] in ways and spec.scale < 0):
            return
        if ways:
            cure = "Add scale: -1" if _OPPOSITE[direction] in ways else "Give the other variable"
            message = f'{variable.name} is "{text}", which runs {ways[0]}, not {direction}. {cure}.'
            raise InputError(Problem(message, ("variable",)))
    for way, letter in _NAMED.items():
        if way != direction and re.fullmatch(_NAME.format(letter), variable.name.lower()):
            warn(
                f"{variable.name} of {spec.file.name} is used as the current to the {direction}, "
                f"but is the usual name of that to the {way}. Check that they are not swapped."
            )


def km_a_year(spec: GriddedSpec, variable: Any) -> float:
    """The speed of one unit of the variable."""
    units = spec.units or str(getattr(variable, "units", ""))
    text = re.sub(r"met(er|re)s?", "m", units.strip().lower())
    text = text.replace("centi", "c").replace("kilo", "k").replace("milli", "m")
    if text in ("knot", "knots", "kt", "kn"):
        return 1.852 * _PER_YEAR["h"]
    if (match := _SPEED.fullmatch(text)) is None:
        found = f'"{units}" is not a known unit of speed' if units else "the file states no units"
        message = f"{found}. Give them here, such as m/s, cm/s, km/day or km/year."
        raise InputError(Problem(message, ("units",)))
    return _KM[match[1]] * _PER_YEAR[match[2][0]]
