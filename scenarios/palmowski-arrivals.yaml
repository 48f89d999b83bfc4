description: >
  With light-tailed claims the arrivals matter however large the capital. All four here bring two claims a
  year, yet their adjustment coefficients differ, and so ruin differs by many orders of magnitude.
seed: 1
model:
  arrivals: {kind: poisson, rate: 2}
  claims: {kind: gamma, shape: 2, scale: 1}
  premium: {loading: 0.3}
sweep:
  arrivals:
    poisson: {kind: poisson, rate: 2}
    renewal: {kind: renewal, waiting: {kind: gamma, shape: 4, scale: 0.125}}
    hawkes: {kind: hawkes, baseline: 1, branching: 0.5, delay: {kind: exponential, mean: 0.5}}
    shot_noise:
      kind: shot_noise
      baseline: 1
      shock_rate: 0.2
      claims_per_shock: 5
      delay: {kind: exponential, mean: 0.25}
capital: [20, 120]
horizon: [25, inf]
methods: [simulation]
precision: 0.02
measures:
  adjustment_coefficient: {}
