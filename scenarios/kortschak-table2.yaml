description: >-
  Table 2 of Kortschak, Loisel and Ribereau (2014), at a loading of 0.1. Its first horizon is the time
  at which the premium has tripled, so that column is ruin_before_uninsurable.
model:
  arrivals: {kind: poisson, rate: 1}
  claims: {kind: lomax, shape: 1.5, scale: 1}
  worsening: {kind: scale, speed: 0.1}
  premium: {loading: 0.1, cap_ratio: 3}
sweep:
  worsening.kind: [shape, scale]  # the paper's models 1 and 2
  worsening.speed: [0.01, 0.02, 0.05, 0.1, 0.2]
capital: 500
horizon: [1000, inf]
methods: [numeric, asymptotic]
precision: 0.001
