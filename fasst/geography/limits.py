"""Limits on polygons and grids, far above real use, checked before memory is taken."""

from fasst.errors import InputError

MAX_BYTES = 500_000_000
MAX_GEOJSON_BYTES = 200_000_000
MAX_FEATURES = 1_000_000
MAX_REGIONS = 100_000
MAX_VERTICES = 5_000_000
MAX_CLOSE_PAIRS = 5_000_000
MAX_FIELD_CELLS = 50_000_000
MAX_FIELD_VALUES = 2_000_000_000


def check_limit(count: float, limit: int, what: str, cure: str) -> None:
    """Refuse a `count` of `what` that is past its limit."""
    if not count <= limit:
        estimate = f"{count:,.0f}" if count < 1e15 else f"{count:.1e}"
        raise InputError(f"{estimate} {what} are more than the limit of {limit:,}. {cure}")


def check_vertices(count: float) -> None:
    """Refuse polygons that are too detailed."""
    check_limit(count, MAX_VERTICES, "vertices", "Simplify the polygons, or keep fewer.")
