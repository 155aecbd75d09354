# @package _global_
# A short form of `islands`. Its 112 runs can find a large difference, but not a small one.

defaults:
  - islands
  - _self_

stop:
  evaluations: 800000

study:
  instances: [mk10, dpp07a]
  seeds: 7
