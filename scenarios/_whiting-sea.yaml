# The invented community in which the bundled whiting live. Cod eat them, and they eat sandeel.
format: 1
name: whiting-sea
model: community
time: {start: 2000, years: 20}
grid: {bins: 60}
species:
  sandeel: {w_inf: 35, w_mat: 4, k_vb: 1.0, beta: 100000, sigma: 1.9}
  gadoids: {w_inf: 1300, w_mat: 100, k_vb: 0.33, beta: 60, sigma: 1.3, interaction_resource: 0.4}
  cod: {w_inf: 40000, w_mat: 1600, k_vb: 0.2, beta: 70, sigma: 1.3}
interaction:  # rows eat columns
  - [0.1, 0.1, 0.1]
  - [1.0, 0.05, 0.05]
  - [0.3, 0.9, 0.2]
calibration:
  biomass: {sandeel: 5000000, gadoids: 200000, cod: 400000}
fleets:
  sandeel_trawl:
    species: [sandeel]
    fishing_mortality: 0.4
  cod_trawl:
    species: [cod]
    selectivity: {model: logistic, l50: 35, l95: 45}
    fishing_mortality: {2000: 0.5, 2008: 0.65}
