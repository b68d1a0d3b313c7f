"""Reference points, measures, control rules and studies."""
