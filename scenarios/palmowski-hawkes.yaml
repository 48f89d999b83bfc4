description: >
  Palmowski, Pojer and Thonhauser (2023). Light-tailed claims that trigger one another. Ruin falls
  exponentially with capital, at a rate that does not depend on the intensity at the start and with a
  constant that does. The clustered process bounds it on both sides.
seed: 1
model:
  arrivals:
    kind: hawkes
    baseline: 1.5
    branching: 0.3
    delay: {kind: exponential, mean: 0.25}
    marks: {kind: exponential, mean: 1}
    initial_intensity: 1.5
  claims: {kind: exponential, mean: 2}
  premium: {rate: 5.5}
sweep:
  arrivals.initial_intensity: [1.5, 8]
capital: [10, 100, 400]
horizon: [inf]
methods: [simulation, asymptotic]
precision: 0.01
measures:
  adjustment_coefficient: {}
  ruin_bounds: {}
