# What a reserve, a size limit and a control rule for cod do to all four fish of the shelf.
# Run with: fasst compare
format: 1
description: >-
  What a reserve, a size limit and a control rule for cod do to all four fish of the shelf. The
  species and their numbers are invented.
scenario: shelf-community.yaml
projection: {years: 20}
recruitment: {sd: 0.4}  # each species has good and bad years of its own
replicates: 10
options:
  as_now: []
  bank_closed:
    - {measure: closure, regions: bank, fleets: trawl}
  cod_from_50_cm:
    - {measure: minimum_size, length: 50, species: cod, discard_mortality: 0.3}
  cod_rule:
    - {measure: hockey_stick, fleets: trawl, species: cod, observation_error: 0.2, max_effort: 2}
  half_the_pelagic:
    - {measure: scale_effort, fleets: pelagic, factor: 0.5}
