# @package _global_
# A short form of `taguchi_ablation`. Its 112 runs can find a large difference, but not a small one.

defaults:
  - taguchi_ablation
  - _self_

stop:
  seconds: 1.5

study:
  instances: [mk06, mk10]
  seeds: 7
