format: 1
scenario: fit/fitted.yaml
draws: fit/draws.csv
replicates: 4
advice_year: 2024
reference_points: {f_msy: 0.2, b_trigger: 20000, b_lim: {unfished: 0.2}}
options: {advice: {rule: ices}, closed: {fbar: 0}}
