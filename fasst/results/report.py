"""The report: one HTML page that needs no network, made of sections of text, tables and plots."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fasst.results.rounding import format_column, format_value
from fasst.version import VERSION

if TYPE_CHECKING:
    import pandas as pd
    from jinja2 import Template
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    """A paragraph. With `warning`, it stands out."""

    text: str
    warning: bool = False


@dataclass(frozen=True)
class KeyFigure:
    """One number that a reader should take away. Neighbouring ones form a row."""

    label: str
    value: float | str
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """A table, without its index. Numbers are rounded for reading; a long table scrolls.

    Of one that would fill several pages, only the first rows are printed.
    """

    frame: pd.DataFrame
    caption: str = ""
    data: Mapping[str, str] = field(default_factory=dict)
    """Becomes data-* attributes, by which the page's script can find it."""


@dataclass(frozen=True)
class Plot:
    """A figure from `plots.new_plot`. Neighbouring ones stand two abreast, unless `wide`."""

    figure: Figure
    caption: str = ""
    wide: bool = False
    data: Mapping[str, str] = field(default_factory=dict)
    """Becomes data-* attributes, by which the page's script can find it."""


@dataclass(frozen=True)
class Fragment:
    """A part of the page with markup or script of its own: a template and what it is given.

    `template` is a Jinja file in results/templates. Values are escaped; give them to a script
    with the `tojson` filter.
    """

    template: str
    values: Mapping[str, Any] = field(default_factory=dict)


Block = Text | KeyFigure | Table | Plot | Fragment


@dataclass(frozen=True)
class Section:
    """A titled part of the page, listed in its contents."""

    title: str
    blocks: Sequence[Block]


def render_report(sections: Sequence[Section], attrs: Mapping[str, Any]) -> str:
    """The page. `attrs` are a result's attributes: its title, warnings and origin are shown."""
    return _page().render(
        sections=[section for section in sections if section.blocks],
        attrs=attrs,
        warnings=json.loads(attrs.get("warnings", "[]")),
        inputs=json.loads(attrs.get("input_hashes", "{}")),
        version=VERSION,
    )


def write_report(sections: Sequence[Section], attrs: Mapping[str, Any], path: Path) -> None:
    """Write the page to `path`."""
    path.write_text(render_report(sections, attrs), encoding="utf-8", errors="replace")


@cache
def _page() -> Template:
    from itertools import groupby
    from numbers import Real

    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    from fasst.results.plots import to_svg

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["readable"] = format_value
    environment.filters["svg"] = lambda figure: Markup(to_svg(figure))
    environment.filters["runs"] = lambda blocks: [
        (kind, list(run)) for kind, run in groupby(blocks, lambda block: type(block).__name__)
    ]
    environment.filters["numeric_columns"] = lambda frame: [
        any(isinstance(value, Real) and value == value for value in column)
        for _, column in frame.items()
    ]
    environment.filters["readable_rows"] = lambda frame: zip(
        *(format_column(column) for _, column in frame.items()), strict=True
    )
    environment.filters["fragment"] = lambda block: Markup(
        environment.get_template(block.template).render(block.values)
    )
    return environment.get_template("report.html")
