"""A small folder of Lowestoft files, with made-up numbers."""

import numpy as np

YEARS, AGES = range(2001, 2009), range(1, 6)
_RANDOM = np.random.default_rng(17)


def _noisy(values, years):
    return np.round(values * _RANDOM.lognormal(0, 0.2, (years, len(values))), 3)


TABLES = {
    "cn": _noisy([300, 900, 700, 300, 200], 7),
    "sw": _noisy([0.2, 0.6, 1.2, 2, 3], 8),
    "cw": _noisy([0.3, 0.7, 1.3, 2, 3], 7),
    "mo": np.tile([0, 0.3, 0.8, 1, 1], (8, 1)),
    "nm": np.tile([0.5, 0.3, 0.2, 0.2, 0.2], (8, 1)),
}
SURVEYS = {  # the first year, the period, the ages and the values
    "Spring trawl": (2002, (0.1, 0.3), (1, 4), _noisy([40, 30, 12, 6], 7)),
    "Acoustic": (2001, (0.5, 0.7), (2, 5), _noisy([9, 5, 3, 2], 7)),
    "Eggs": (2003, (0, 0), (-1, -1), _noisy([50], 5)),
}


def _lines(rows):
    return "".join(" ".join(map(str, np.atleast_1d(row))) + "\n" for row in rows)


def table_text(values):
    years = f"{YEARS[0]} {YEARS[0] + len(values) - 1}"
    return f"A title\n1 2\n{years}\n{AGES[0]} {AGES[-1]}\n1\n{_lines(values)}"


def survey_text(surveys=SURVEYS):
    text = "Surveys\n103\n"
    for name, (first, period, ages, values) in surveys.items():
        text += f"{name}\n{first} {first + len(values) - 1}\n1 1 {_lines([period, ages])}"
        text += _lines([2, *(2 * row)] for row in values)
    return text


def configuration_text(settings):
    return "".join(
        f"${name}\n# What it means\n{_lines(np.atleast_2d(value))}\n"
        for name, value in settings.items()
    )


def write_folder(folder, settings=None, **texts):
    """`texts` replace files, by their names without .dat; None leaves one out."""
    folder.mkdir(exist_ok=True, parents=True)
    files = {name: table_text(values) for name, values in TABLES.items()}
    for name, text in (files | {"survey": survey_text()} | texts).items():
        if text is not None:
            (folder / f"{name}.dat").write_text(text, encoding="utf-8")
    if settings is not None:
        text = settings if isinstance(settings, str) else configuration_text(settings)
        (folder / "model.cfg").write_text(text, encoding="utf-8")
    return folder
