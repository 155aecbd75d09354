# @package _global_
# Calibrates eight parameters of `htga` in an L18 array, in 162 runs.

# `taguchi_rate` is no factor: its rows are the cheapest evaluations, so this budget is unfair to it.
defaults:
  - override /algorithm: htga

islands: {count: 1}
stop: {evaluations: 1000000}
output: {charts: false}

study:
  instances: [mk06, mk13, la29_rdata]
  seeds: 2
  factors:
    algorithm.neighbourhood_genes: [2, 3]
    algorithm.population: [50, 100, 200]
    algorithm.global_share: [0.1, 0.5, 0.9]
    algorithm.crossover_rate: [0.2, 0.5, 0.8]
    algorithm.two_point_share: [0.0, 0.1, 0.5]
    algorithm.mutation_rate: [0.002, 0.006, 0.018]
    algorithm.neighbourhood_rate: [0.01, 0.05, 0.2]
    algorithm.spacing: [0.01, 0.03, 0.09]
  confirmation:
    instances: [mk10, mk15, dpp04a]
    seeds: 4
