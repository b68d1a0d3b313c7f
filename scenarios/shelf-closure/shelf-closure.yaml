# The closure of at most 30% of a shelf that gives the most SSB, while no fleet loses over 10%.
# Run with: fasst optimise
#
# The stock is invented, so this is not advice.
format: 1
name: shelf-closure
description: Where to close an invented shelf, if its fleets move their effort to the open cells.

scenario: _shelf.yaml
projection: {years: 10}
replicates: 50
recruitment: {sd: 0.4}

optimise:
  maximise: ssb  # in the last year; or catch
  limits:
    max_area: 0.3
    max_fleet_loss: 0.1
    # min_ssb: {unfished: 0.3}
  closure:
    compactness: 0.05
    # seasons: [[1, 2, 3, 4, 5, 6], [7, 8, 9, 10, 11, 12]]
  # Or, in place of closure and max_area:
  # quota: {by: [region, fleet], tonnes: 15000}
