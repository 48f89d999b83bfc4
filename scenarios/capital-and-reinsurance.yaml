name: capital-and-reinsurance
description: >-
  The capital and the price that keep ruin within 1 in 200, and what an excess-of-loss layer does to them.
seed: 1
units: {money: MEUR, time: year}
model:
  arrivals: {kind: poisson, rate: 1}
  claims: {kind: lomax, shape: 1.8, scale: 2}
  worsening: {speed: 0.05}
  premium: {loading: 0.3}
  interest: 2%
sweep:
  arrivals:
    poisson: {kind: poisson, rate: 1}
    hawkes: {kind: hawkes, baseline: 0.5, branching: 0.5, delay: {kind: exponential, mean: 0.5}}
  reinsurance:
    none: null
    layer: {retention: 20, limit: 200, loading: 0.5}
capital: [30, 60]
horizon: [5, 15]
measures:
  required_capital: {target: 0.5%}
  required_loading: {target: 0.5%}
  annual_loss: {years: [1, 15], level: 99.5%}
precision: 0.02
