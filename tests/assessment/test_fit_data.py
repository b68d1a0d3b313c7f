import pandas as pd

from fasst.assessment.report.data import FittedSet, data_sections


def test_a_new_kind_of_observation_gets_a_section_of_its_own():
    series = pd.DataFrame(
        {"series": "all", "time": [2000, 2001], "duration": 1.0, "observed": [1.0, 2.0]}
    ).assign(expected=1.5, sd=0.5, residual=[-1.0, 1.0])
    found = FittedSet("mean_weights", "mean_weights", series, series, False, None, "kg")
    (section,) = data_sections([found])
    assert (section.title, len(section.blocks)) == ("Mean weights", 2)
