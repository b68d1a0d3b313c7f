"""The words that assessment scientists bring with them, for messages that point to fasst's own."""

from collections.abc import Collection

from fasst.errors import nearest

_USUAL = {
    "natural_mortality": ("m",),
    "fishing_mortality": ("f",),
    "steepness": ("h",),
    "catchability": ("q",),
    "unfished_recruits": ("r0",),
    "unfished_spawning_biomass": ("b0", "sb0", "ssb0"),
    "sd": ("sigma", "sigma_r", "sigmar"),
    "catch": ("landings",),
    "regions": ("area", "areas", "zones"),
    "region": ("area", "zone", "division"),
    "fleets": ("gear", "gears", "fisheries"),
    "fleet": ("gear", "fishery", "metier", "métier"),
    "se_log": ("cv",),
    "quota": ("tac", "catch_limit"),
    "tonnes": ("tac", "catch"),
    "minimum_size": ("mls", "size_limit"),
    "closure": ("mpa", "reserve"),
    "hockey_stick": ("hcr",),
}
# A word that has no key of its own, where a known key stands beside it.
_OTHERWISE = {
    ("t0", "l_inf"): (
        "Fish grow from the recruits' length, so remove it, and centre recruitment.length on your "
        "curve's length at age_at_recruitment."
    ),
    ("end", "years"): "Give years in its place: the last year less the first, plus 1.",
}


def meant(word: str, known: Collection[str]) -> str | None:
    """The known name that `word` is a usual term for, or else a misspelling of."""
    usual = (name for name in known if word.casefold() in _USUAL.get(name, ()))
    return next(usual, None) or nearest(word, known)


def header_for(column: str, headers: Collection[str]) -> str | None:
    """The header that is a usual term for one of fasst's columns, or else a misspelling of it."""
    usual = (header for header in headers if header.casefold() in _USUAL.get(column, ()))
    return next(usual, None) or nearest(column, headers)


def instead_of(word: str, known: Collection[str]) -> str | None:
    """What to write for an idea that the section with these keys expresses in another way."""
    cures = (_OTHERWISE.get((word.casefold(), name)) for name in known)
    return next(filter(None, cures), None)
