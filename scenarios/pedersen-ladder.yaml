# An 11 kg fish that can mature only by eating a 30 g one: the trophic ladder.
format: 1
description: >-
  An 11 kg fish that can mature only by eating a 30 g one: the trophic ladder. Figure 6.2 of
  Pedersen (2006). Tonnes read as g/m3.
model: community
preset: pedersen
time: {years: 200}
species:
  small: {w_inf: 30}
  large: {w_inf: 11390}
