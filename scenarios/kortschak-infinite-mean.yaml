description: >
  Kortschak, Loisel and Ribereau (2014), Theorem 4.1. Claims of tail index 0.8 have no mean, yet ruin is not
  certain if the premium collected grows faster than time to the power 1/0.8. The price of that is a premium
  rate that soon passes the cap which customers accept.
seed: 1
model:
  arrivals: {kind: poisson, rate: 0.5}
  claims: {kind: lomax, shape: 0.8, scale: 2}
  premium: {rate: 10, exponent: 2, cap: 2000}
sweep:
  premium.exponent: [1.2, 2, 3]
capital: [1e3, 1e5]
horizon: [20, inf]
methods: [best, big_jump, asymptotic]
measures:
  ruin_bounds: {}
