# @package _global_
# paper in 90 short runs, of its three genetic algorithms.

defaults:
  - paper
  - _self_

stop:
  seconds: 2

study:
  seeds: 3
  only: [TGA, eGA, HTGA]
