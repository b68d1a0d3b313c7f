# The best closure of all keeps to all limits, and changes the SSB in the last year by +2.0% against the status quo, at mean recruitment.
format: 1
name: closure
scenario: ../by-age.yaml
projection: {years: 2}
options:
  status_quo: []
  optimised:
    - measure: closure
      displace: true
      regions: [south]
  random:
    - measure: closure
      displace: true
      regions: [south]
  most_spawners:
    - measure: closure
      displace: true
      regions: [south]
