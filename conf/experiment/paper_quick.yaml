# @package _global_
# paper in 90 short runs.

defaults:
  - paper
  - _self_

stop:
  seconds: 2

study:
  seeds: 3
