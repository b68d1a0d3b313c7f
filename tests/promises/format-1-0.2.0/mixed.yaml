format: 1
stocks: {one: by-age.yaml, other: {scenario: by-age.yaml, set: {stock.natural_mortality: 0.3}}}
projection: {years: 2}
options:
  first_quota:
    - {measure: quota, species: one, tonnes: 3000, fleet_shares: last_year}
    - {measure: quota, species: other, tonnes: 5000, fleet_shares: last_year}
    - {measure: mixed_fishery, stop_at: first_quota}
