"""The files that fasst reads and writes: YAML, tables, netCDF, polygons, the output folder."""
