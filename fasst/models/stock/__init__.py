"""The age-size model: from its scenario to parameter arrays, and on to a dataset."""
