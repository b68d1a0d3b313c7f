site_name: fasst
use_directory_urls: false  # so that the site also opens from a folder
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
  navigation_depth: 2
extra_css: [tables.css]
plugins:
  - search:
      separator: "[-\\s.,/=()']+"  # so that Mohn finds Mohn's, and a key its dotted path
exclude_docs: |
  generate.py
  __pycache__/
  tutorials/*-model/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tutorials:
      - tutorials/stock-synthesis.md
      - tutorials/sam.md
      - tutorials/polygons.md
      - tutorials/r.md
  - How-to:
      - how-to/commands.md
      - how-to/tables.md
      - how-to/regions.md
      - how-to/import-ss3.md
      - how-to/import-sam.md
      - how-to/fitting.md
      - how-to/fit-on-the-map.md
      - how-to/diagnostics.md
      - how-to/mcmc.md
      - how-to/ensembles.md
      - how-to/reference-points.md
      - how-to/forecast.md
      - how-to/studies.md
      - how-to/mse.md
      - how-to/mixed-fisheries.md
      - how-to/optimise.md
      - how-to/sampling.md
      - how-to/results.md
      - how-to/exports.md
      - how-to/python.md
      - how-to/clusters.md
  - Models:
      - models/stock.md
      - models/age-size.md
      - models/by-age.md
      - models/populations.md
      - models/observations.md
      - models/random-effects.md
      - models/community.md
      - models/ecosystem.md
      - models/spectra.md
  - Reference:
      - reference/glossary.md
      - reference/keys.md
      - reference/study-keys.md
      - reference/forecast-keys.md
      - reference/optimise-keys.md
      - reference/variables.md
      - reference/options.md
      - reference/validation.md
      - reference/assessments.md
      - reference/performance.md
      - reference/architecture.md
      - reference/development.md
