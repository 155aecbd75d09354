# @package _global_
# Adds to `paper` a measured column for every rival in its Table 2, in 400 runs in all. The rivals
# are our own readings of those algorithms, and not their authors' programs.

defaults:
  - paper
  - _self_

study:
  seeds: 5
  variants:
    TS: [algorithm=tabu]
    PSO: [algorithm=pso]
    PSO+TS: [algorithm=pso_ts]
    PSO on islands: [algorithm=pso, islands.count=4]  # for EDPSO
    TS on islands: [algorithm=tabu, islands.count=4]  # for MATSLO
