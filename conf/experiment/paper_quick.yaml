# @package _global_
# paper in 160 short runs.

defaults:
  - paper
  - _self_

stop:
  seconds: 1

study:
  seeds: 2
