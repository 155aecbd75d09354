# @package _global_
# A short form of `paper`, in 90 runs.

defaults:
  - paper
  - _self_

stop:
  seconds: 2

study:
  seeds: 3
