"""Reference points, status and projections of the age-size model."""
