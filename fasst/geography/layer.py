"""Features as a file holds them, and how they are chosen and named."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from fasst.errors import InputError, Key, Problem, Problems, listing, unknown_name, warn
from fasst.geography.arrays import Indices, Shapes
from fasst.geography.polygons import polygon_parts


def text_of(value: object) -> str:
    """An attribute as users would type it; empty if it is missing."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool):
        return str(value).lower()
    text = str(value).encode(errors="replace").decode().replace("\x00", "")
    return unicodedata.normalize("NFC", " ".join(text.split()))


def spelled(name: str, known: Sequence[str]) -> str | None:
    """`name` as it is spelled among the `known`, which may differ in letter case."""
    if name in known:
        return name
    matches = {option for option in known if option.strip().casefold() == name.casefold()}
    return matches.pop() if len(matches) == 1 else None


def choose_layer(wanted: str | None, layers: Sequence[str], file: str) -> str:
    """The layer that was asked for, or the only one."""
    if not layers:
        raise InputError(Problem("holds no layer of polygons. Export one to it.", file=file))
    if wanted is None and len(layers) == 1:
        return layers[0]
    if wanted is None:
        message = f"{file} holds several layers. Choose one of {listing(layers)}."
    elif (found := spelled(wanted, layers)) is not None:
        return found
    else:
        message = f"{file} has an {unknown_name('layer', wanted, layers)}"
    raise InputError(Problem(message, ("layer",)))


@dataclass(frozen=True)
class Layer:
    """Geometries in the file's own coordinates, with their attributes."""

    file: str
    geometries: Shapes
    attributes: Mapping[str, Sequence[object]]
    crs: str | None
    rows: Indices
    """Where each feature stands in the file, from 0."""
    guessed_encoding: str | None = None
    primary_key: str | None = None
    """The attribute that numbers a GeoPackage's features, and names them only on request."""

    def keep(self, which: np.ndarray) -> Self:
        """The features for which `which` is true."""
        return replace(self, geometries=self.geometries[which], rows=self.rows[which])

    def problem(self, feature: int, message: str) -> Problem:
        """A problem with one feature."""
        return Problem(message, (), self.file, f"feature {self.rows[feature] + 1}")

    def values(self, attribute: str, key: Key) -> list[object]:
        """An attribute of each feature."""
        found = spelled(attribute, list(self.attributes))
        if found is None:
            message = unknown_name("attribute", attribute, self.attributes)
            raise InputError(Problem(f"{message} (These are the attributes of {self.file}.)", key))
        return [self.attributes[found][row] for row in self.rows]

    def where(self, conditions: Mapping[str, str | Sequence[str]]) -> Self:
        """The features whose attributes have the given values. Every value must occur."""
        problems = Problems()
        chosen = np.ones(len(self.rows), bool)
        for attribute, wanted in conditions.items():
            key = ("where", attribute)
            with problems.gather():
                values = self.values(attribute, key)
                chosen &= _matching(values, [wanted] if isinstance(wanted, str) else wanted, key)
        problems.raise_if_any()
        if conditions and not chosen.any():
            message = f"no feature of {self.file} meets all of these at once. Loosen one."
            raise InputError(Problem(message, ("where",)))
        return self.keep(chosen)

    def with_polygons(self) -> Self:
        """The features that are polygons, with a warning about the others."""
        polygonal = np.isin(np.arange(len(self.rows)), polygon_parts(self.geometries)[1])
        if not polygonal.any():
            message = "holds no polygons. Regions must be areas, not points or lines."
            raise InputError(Problem(message, file=self.file))
        blank = shapely.is_missing(self.geometries) | shapely.is_empty(self.geometries)
        for which, why in ((blank, "have no geometry"), (~polygonal & ~blank, "are not areas")):
            if which.any():
                numbers = listing(self.rows[which] + 1)
                warn(f"{self.file}: these features {why} and are left out: {numbers}.")
        return self.keep(polygonal)

    def names(self, attribute: str | None) -> list[str]:
        """The name of each feature's region."""
        attribute = attribute or self._obvious_name_field()
        if attribute is None:
            return ["all"]
        names = [text_of(value) for value in self.values(attribute, ("name_field",))]
        message = f"has no {attribute}. Name it, or leave it out with regions.where."
        if nameless := [self.problem(i, message) for i, name in enumerate(names) if not name]:
            raise InputError(nameless)
        if self.guessed_encoding and (accented := [name for name in names if not name.isascii()]):
            warn(
                f"{self.file} does not state its encoding, and was read as {self.guessed_encoding}."
                f" If {listing(dict.fromkeys(accented))} looks wrong, save the file as UTF-8."
            )
        return names

    def _obvious_name_field(self) -> str | None:
        own = [name for name in self.attributes if name != self.primary_key]
        if len(own) == 1:
            return own[0]
        if found := spelled("region", list(self.attributes)):
            return found
        if len(self.rows) == 1 and not own:
            return None
        cure = (
            f"Choose from {listing(self.attributes)}."
            if self.attributes
            else "It has none: give each feature a name."
        )
        message = f"say which attribute of {self.file} names the regions. {cure}"
        raise InputError(Problem(message, ("name_field",)))


def _matching(values: Sequence[object], wanted: Sequence[str], key: Key) -> np.ndarray:
    texts = [text_of(value) for value in values]
    known = [text for text in dict.fromkeys(texts) if text]
    numbers = {value: text_of(value) for value in values if isinstance(value, int | float)}
    found = {name: spelled(name, known) or numbers.get(_as_number(name)) for name in wanted}
    if unknown := [name for name, match in found.items() if match is None]:
        raise InputError(Problem(unknown_name("value", name, known), key) for name in unknown)
    accepted = set(found.values())
    return np.array([text in accepted for text in texts], dtype=bool)


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def group_features(
    names: Sequence[str], merge: Mapping[str, Sequence[str]]
) -> tuple[list[str], Indices]:
    """The regions in order of first appearance, and the region of each feature."""
    known = list(dict.fromkeys(names))
    problems = Problems()
    renamed: dict[str, str] = {}
    for region, members in merge.items():
        if not members:
            problems.add("list the regions that make up this one.", ("merge", region))
        for member in members:
            found = spelled(member, known)
            if found is None:
                problems.add(unknown_name("region", member, known), ("merge", region))
            elif renamed.setdefault(found, region) != region:
                message = f"{found} is already part of {renamed[found]}. List it once."
                problems.add(message, ("merge", region))
    for region in merge.keys() & set(known) - renamed.keys():
        message = f"there is already a region {region}. List it here, or choose another name."
        problems.add(message, ("merge", region))
    problems.raise_if_any()
    index: dict[str, int] = {}
    group = [index.setdefault(renamed.get(name, name), len(index)) for name in names]
    return list(index), np.array(group, dtype=np.intp)
