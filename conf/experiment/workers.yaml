# @package _global_
# Runs the 30 shops with workers of the WCCI 2026 competition (FJSSP-W), each ten times with
# 5,000,000 evaluations.

algorithm:
  proof: false  # CP-SAT's work is not counted

stop:
  evaluations: 5000000  # of all islands together; the last step may add a few

study:
  seeds: 10
  variants:
    Default: []
  instances:
    - workers_behnke42
    - workers_behnke46
    - workers_behnke60
    - workers_brandimartemk7
    - workers_brandimartemk12
    - workers_brandimartemk14
    - workers_chambersbarnes10
    - workers_dppaulli1
    - workers_dppaulli9
    - workers_dppaulli15
    - workers_dppaulli18
    - workers_fattahi14
    - workers_fattahi20
    - workers_hurinkedata1
    - workers_hurinkedata6
    - workers_hurinkrdata28
    - workers_hurinkrdata38
    - workers_hurinkrdata50
    - workers_hurinksdata1
    - workers_hurinksdata18
    - workers_hurinksdata38
    - workers_hurinksdata40
    - workers_hurinksdata54
    - workers_hurinksdata61
    - workers_hurinksdata63
    - workers_hurinkvdata5
    - workers_hurinkvdata18
    - workers_hurinkvdata30
    - workers_kacem3
    - workers_kacem4
