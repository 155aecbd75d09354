# @package _global_
# taguchi_ablation in 112 short runs: enough to find a large difference, not a small one.

defaults:
  - taguchi_ablation
  - _self_

stop:
  seconds: 1.5

study:
  instances: [mk06, mk10]
  seeds: 7
