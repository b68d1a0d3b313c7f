"""Limits on polygons and grids, far above real use, checked before memory is taken."""

from fasst.errors import InputError

MOST_BYTES = 500_000_000
MOST_GEOJSON_BYTES = 200_000_000
MOST_FEATURES = 1_000_000
MOST_REGIONS = 100_000
MOST_VERTICES = 5_000_000
MOST_CLOSE_PAIRS = 5_000_000
MOST_FIELD_CELLS = 50_000_000
MOST_FIELD_VALUES = 2_000_000_000


def check_limit(count: float, limit: int, what: str, cure: str) -> None:
    """Refuse a `count` of `what` that is past its limit."""
    if not count <= limit:
        estimate = f"{count:,.0f}" if count < 1e15 else f"{count:.1e}"
        raise InputError(f"{estimate} {what} are more than the limit of {limit:,}. {cure}")


def check_vertices(count: float) -> None:
    """Refuse polygons that are too detailed."""
    check_limit(count, MOST_VERTICES, "vertices", "Simplify the polygons, or keep fewer.")
