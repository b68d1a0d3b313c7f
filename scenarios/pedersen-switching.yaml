# Prey switching lets 25 species coexist.
format: 1
description: >-
  Prey switching lets 25 species coexist. Figure 7.13 of Pedersen (2006). Compare with --set
  laws.switching=none.
model: community
preset: pedersen
laws: {switching: best_prey}
time: {years: 200}
species: {count: 25, smallest: 1, largest: 19000}
resource: {kappa: 0.01}
