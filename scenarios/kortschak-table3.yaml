description: >-
  Table 3 of Kortschak, Loisel and Ribereau (2014), at a loading of 1. Each cap is reached at time 20,
  and the table's simulated columns are ruin_before_uninsurable.
model:
  arrivals: {kind: poisson, rate: 1}
  claims: {kind: lomax, shape: 1.5, scale: 1}
  worsening: {kind: scale, speed: 0.1}
  premium: {loading: 1, cap: 12}
sweep:
  worsening.kind: [shape, scale]  # the paper's models 1 and 2
  pace:
    slowest: {worsening.speed: 0.01, premium.cap: 4.8}
    slow: {worsening.speed: 0.02, premium.cap: 5.6}
    middling: {worsening.speed: 0.05, premium.cap: 8}
    fast: {worsening.speed: 0.1, premium.cap: 12}
    fastest: {worsening.speed: 0.2, premium.cap: 20}
capital: 500
horizon: inf
methods: [numeric, asymptotic]
precision: 0.001
