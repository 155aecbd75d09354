# @package _global_
# The experiments of Chang, Chen, Liu and Chou (2015): Table 2, Fig. 6 and the ten Gantt charts.
# 800 runs. All but HTGA and TGA are our own readings of its rivals, not their authors' programs.

islands:
  count: 1
stop:
  seconds: 5

study:
  report: paper
  instances: [mk01, mk02, mk03, mk04, mk05, mk06, mk07, mk08, mk09, mk10]
  seeds: 10
  variants:
    TGA: [algorithm=tga]
    eGA: [algorithm=ega]
    HTGA: [algorithm=htga]
    TS: [algorithm=tabu]
    PSO: [algorithm=pso]
    PSO+TS: [algorithm=pso_ts]
    PSO on islands: [algorithm=pso, islands.count=4]  # for EDPSO
    TS on islands: [algorithm=tabu, islands.count=4]  # for MATSLO
