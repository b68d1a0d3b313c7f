"""The variables, tables and report of a study."""
