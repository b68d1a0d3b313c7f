"""Result datasets, their files, plots and reports."""
