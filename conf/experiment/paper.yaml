# @package _global_
# Repeats the experiments of Chang, Chen, Liu and Chou (2015) in 300 runs: their Table 2, Fig. 6 and
# ten Gantt charts.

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
