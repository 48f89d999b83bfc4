name: pathways
description: >-
  One insurer on the five IPCC warming pathways, at two prices and under three ways in which claims can
  arrive, each with two claims a year at first. Its premium follows the claims of five years before.
  The sensitivities per degree are illustrations, not findings.
seed: 1
units: {money: MEUR, time: year}
model:
  arrivals: {kind: poisson, rate: 2}
  claims: {kind: lomax, shape: 2.2, scale: 6}
  worsening:
    pathway: ssp245
    start_year: 2025
    severity_per_degree: 0.2      # an assumption: each degree makes claims 20% larger
    frequency_per_degree: 0.1     # and 10% more frequent
  premium: {loading: 0.1, lag: 5}
sweep:
  worsening.pathway: [ssp119, ssp126, ssp245, ssp370, ssp585]
  premium.loading: [0.1, 0.3]
  arrivals:
    poisson: {kind: poisson, rate: 2}
    hawkes: {kind: hawkes, baseline: 1, branching: 0.5, delay: {kind: exponential, mean: 0.25}}
    shot_noise:
      kind: shot_noise
      baseline: 1
      shock_rate: 0.25
      claims_per_shock: 4
      delay: {kind: exponential, mean: 0.1}
capital: [200, 500]
horizon: [25, 50]
methods: [best]
precision: 0.03
