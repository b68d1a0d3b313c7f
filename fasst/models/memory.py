"""The limit on the memory of a run with regions."""

from fasst.errors import Problem

_MAX_BYTES = 64e9


def beyond_memory(needed: float, cure: str) -> Problem | None:
    """The problem of a run that needs too many bytes, if it does."""
    if needed <= _MAX_BYTES:
        return None
    limit = f"the limit is {_MAX_BYTES / 1e9:.0f} GB"
    return Problem(
        f"the run would need about {needed / 1e9:,.0f} GB, and {limit}. {cure}", ("grid",)
    )
