description: >
  Zhu (2013). With heavy-tailed claims and enough capital, ruin depends on the arrivals only through their
  long-run rate, which is 2 for all four here. With little capital, clustering still matters.
seed: 1
model:
  arrivals: {kind: poisson, rate: 2}
  claims: {kind: lomax, shape: 2.5, scale: 3}
  premium: {rate: 7}
sweep:
  arrivals:
    poisson: {kind: poisson, rate: 2}
    hawkes: {kind: hawkes, baseline: 1, branching: 0.5, delay: {kind: exponential, mean: 0.5}}
    shot_noise:
      kind: shot_noise
      baseline: 1
      shock_rate: 0.2
      claims_per_shock: 5
      delay: {kind: exponential, mean: 0.25}
    self_correcting: {kind: self_correcting, rate: 2, low: 0.2, high: 3, steepness: 1}
capital: [30, 300, 3000]
horizon: [100]
methods: [simulation, asymptotic]
precision: 0.02
measures:
  aggregate_tail: {}
