# @package _global_
# paper, with a measured column for every rival in its Table 2. They are our own readings of those
# algorithms, and not their authors' programs. 400 runs.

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
