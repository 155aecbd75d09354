# @package _global_
# islands in 112 short runs: enough to find a large difference, not a small one.

defaults:
  - islands
  - _self_

stop:
  evaluations: 800000

study:
  instances: [mk10, dpp07a]
  seeds: 7
