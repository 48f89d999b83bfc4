description: >
  Ng, Tang, Yan and Yang. Each customer pays a premium on arrival and brings one heavy-tailed loss. Far out,
  ruin by the horizon, a deficit at the horizon and claims far above their mean are all one large policy.
seed: 1
model:
  arrivals: {kind: poisson, rate: 8}
  claims: {kind: lomax, shape: 2.2, scale: 3}
  premium: {loading: 0.3, basis: policy}
sweep:
  arrivals:
    fixed_count: {kind: renewal, waiting: {kind: constant, value: 0.125}}
    poisson: {kind: poisson, rate: 8}
capital: [100, 1000, 10000]
horizon: [5]
methods: [simulation, asymptotic]
measures:
  aggregate_tail: {}
  deficit_probability: {}
