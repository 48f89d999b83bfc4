description: >
  Wuhan Univ. J. Nat. Sci. 29(1), 2024. Every storm brings a claim to both lines. The big-jump integral is
  the paper's Theorem 2 for ruin of their sum; simulation also gives ruin of either line and of both at once.
seed: 1
model:
  arrivals: {kind: hawkes, baseline: 1, branching: 0.4, delay: {kind: exponential, mean: 0.1}}
  lines:
    wind:
      claims: {kind: lomax, shape: 2.2, scale: 4}
      premium: {loading: 0.4}
      capital_share: 0.6
    flood:
      claims: {kind: lognormal, mu: 0.2, sigma: 1.2}
      premium: {loading: 0.3}
      capital_share: 0.4
sweep:
  ruin: [sum, any, all]
capital: [100, 1500]
horizon: [20]
methods: [simulation, big_jump]
precision: 0.03
