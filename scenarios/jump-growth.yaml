# A stable size spectrum under balanced fishing, with growth in jumps.
format: 1
name: jump-growth
description: >-
  A stable size spectrum under balanced fishing, with growth in jumps. The feeding is that of Datta,
  Delius, Law and Plank, figure 2.
model: jump_growth
equation: jump            # or von_foerster, diffusion
time: {years: 10}
predation:
  efficiency: 0.8
  preference: {model: gaussian, log_ratio: 1, width: 0.35}
  search_volume: 100      # m3 a year, for a fish of 1 g
abundance: 0.01           # fish per m3 per unit of ln(weight), at 1 g
grid: {min_weight: 0.01, max_weight: 10000}
fishing: {mortality: 0.3, from_weight: 10, balanced: true}
size_range: [1, 1000]
