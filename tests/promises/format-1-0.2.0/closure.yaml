format: 1
scenario: by-age.yaml
projection: {years: 2}
optimise: {maximise: ssb, limits: {max_area: 0.5}, closure: {}}
