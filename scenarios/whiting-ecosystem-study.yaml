# Whether a whiting quota is safe depends on how hard its predators and its prey are fished.
# Run with: fasst compare
#
# The quota is the same in every option. To find each option's largest safe one instead, write
# tonnes: {from: 2000, to: 40000, risk: 0.05}.
format: 1
description: >-
  Whether a whiting quota is safe depends on how hard its predators and its prey are fished. The
  stock and its ecosystem are invented.
scenario: whiting.yaml
projection: {years: 15}
recruitment: {sd: 0.4}
replicates: 50
options:
  as_now:
    - {measure: quota, tonnes: 15000}
  cod_spared:
    - {measure: quota, tonnes: 15000}
    - {measure: scale_effort, fleets: ecosystem.cod_trawl, factor: 0.7}
  sandeel_fished_hard:
    - {measure: quota, tonnes: 15000}
    - {measure: scale_effort, fleets: ecosystem.sandeel_trawl, factor: 3}
  sandeel_closed:
    - {measure: quota, tonnes: 15000}
    - {measure: closure, fleets: ecosystem.sandeel_trawl}
