# @package _global_
# Calibrates eight parameters of `ega` in an L18 array, in 162 runs.
defaults:
  - override /algorithm: ega

# The settings to beat: those from which it started.
algorithm:
  population: 300
  global_share: 0.6
  tournament: 1
  crossover_rate: 0.9
  mutation_rate: 0.008
  swap_share: 0.25
  machine_tournament: 2
islands: {count: 1}
stop: {evaluations: 1000000}
output: {charts: false}

study:
  instances: [mk06, mk13, la29_rdata]
  seeds: 2
  factors:
    algorithm.tie_break: [true, false]
    algorithm.population: [150, 300, 600]
    algorithm.global_share: [0.1, 0.35, 0.6]
    algorithm.tournament: [1, 2, 3]
    algorithm.crossover_rate: [0.5, 0.7, 0.9]
    algorithm.mutation_rate: [0.004, 0.008, 0.016]
    algorithm.swap_share: [0.1, 0.25, 1.0]
    algorithm.machine_tournament: [0, 2, 3]
  confirmation:
    instances: [mk10, mk15, dpp04a]
    seeds: 4
