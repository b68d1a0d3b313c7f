# Random newcomers replace extinct species, and the survivors gather on the steps of a ladder.
format: 1
description: >-
  Random newcomers replace extinct species, and the survivors gather on the steps of a ladder.
  Figure 6.9 of Pedersen (2006).
model: community
preset: pedersen
time: {years: 1000}
species: {count: 10, smallest: 1, largest: 19000}
invasion:
  random: {smallest: 1, largest: 19000, every: 5}
