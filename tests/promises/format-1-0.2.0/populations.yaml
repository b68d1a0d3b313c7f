format: 1
base: by-age.yaml
observations: null
estimate: null
populations: {northern: {home: north}, southern: {home: south}}
stock:
  recruitment:
    unfished_spawning_biomass: {northern: 50000, southern: 30000}
    pooling: null
    share: null
