# A trophic ladder of three species, which forms only if the smallest is abundant first.
format: 1
description: >-
  A trophic ladder of three species, which forms only if the smallest is abundant first. Figure 6.7a
  of Pedersen (2006).
model: community
preset: pedersen
time: {years: 400}
species:
  small: {w_inf: 1}
  middle: {w_inf: 900}
  large: {w_inf: 9500}
resource: {kappa: 0.01}
initial:
  biomass: {small: 1.0e-2, middle: 1.0e-6, large: 1.0e-4}
