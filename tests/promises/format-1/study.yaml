format: 1
scenario: fit/fitted.yaml
draws: fit/draws.csv
replicates: 3
recruitment: {sd: 0.4}
projection: {years: 2}
options:
  status_quo: []
  close_south:
    - {measure: closure, regions: [south], displace: true}
  quota:
    - {measure: quota, tonnes: [3000, 5000]}
