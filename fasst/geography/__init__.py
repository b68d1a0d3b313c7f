"""From polygons to areas, borders and distances."""
