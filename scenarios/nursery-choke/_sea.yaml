# What the stocks of nursery-choke share: four invented grounds, and the years.
format: 1
time: {start: 2005, years: 20, steps_per_year: 1}
regions: {file: grounds.geojson, name_field: name}
initial: fished
