# Seven species that coexist in a random food web.
format: 1
description: >-
  Seven species that coexist in a random food web. Figure 7.3 and matrix 7.11 of Pedersen (2006).
model: community
preset: pedersen
time: {years: 300}
species:
  18 g: {w_inf: 17.7}
  27 g: {w_inf: 26.7}
  138 g: {w_inf: 138}
  1.6 kg: {w_inf: 1620}
  2.4 kg: {w_inf: 2440}
  8.4 kg: {w_inf: 8360}
  19 kg: {w_inf: 19000}
interaction:  # rows eat columns
  - [0.9717, 0.6835, 0.8536, 0.0657, 0.6029, 0.5517, 0.8809]
  - [0.7398, 0.9716, 0.0180, 0.0488, 0.9963, 0.6269, 0.4193]
  - [0.0107, 0.0415, 0.1565, 0.9573, 0.4431, 0.4706, 0.3915]
  - [0.5280, 0.3616, 0.6795, 0.8132, 0.0726, 0.1309, 0.4654]
  - [0.5207, 0.2553, 0.1884, 0.3223, 0.4552, 0.6165, 0.7560]
  - [0.2567, 0.6248, 0.1299, 0.1236, 0.2917, 0.3263, 0.7733]
  - [0.7380, 0.8878, 0.0602, 0.8221, 0.1396, 0.0439, 0.2473]
