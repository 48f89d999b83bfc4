name: climate-grid
description: >-
  The climate study of Kortschak, Loisel and Ribereau (2014), under five ways in which claims can arrive.
  Each brings one claim a year in the long run.
seed: 1
units: {money: MEUR, time: year}
model:
  arrivals: {kind: poisson, rate: 1}
  claims: {kind: lomax, shape: 1.5, scale: 1}
  worsening: {kind: scale, speed: 0.1}
  premium: {loading: 1.0, cap_ratio: 2}
sweep:
  worsening.kind: [shape, scale]
  worsening.speed: [0.01, 0.02, 0.05, 0.1, 0.2]
  premium.loading: [0.1, 1.0]
  arrivals:
    poisson: {kind: poisson, rate: 1}
    renewal: {kind: renewal, waiting: {kind: gamma, shape: 0.5, scale: 2}}
    hawkes: {kind: hawkes, baseline: 0.5, branching: 0.5, delay: {kind: exponential, mean: 0.5}}
    shot_noise:
      kind: shot_noise
      baseline: 0.5
      shock_rate: 0.1
      claims_per_shock: 5
      delay: {kind: exponential, mean: 0.25}
    self_correcting: {kind: self_correcting, rate: 1, low: 0.2, high: 3, steepness: 1}
capital: [100, 200, 500, 1000]
horizon: [5, 10, 20, 40]
methods: [best, big_jump]
precision: 0.01
