# @package _global_
# Tests whether islands and migration help, in 240 runs. It varies their count, topology and
# interval, and compares them with one population and with isolated islands.

algorithm:
  proof: false  # CP-SAT's work is not counted, and only one island would do it

stop:
  # Of all islands together, so that every variant does the same work.
  evaluations: 2000000

study:
  instances: [mk10, dpp07a, behnke11]
  seeds: 10
  variants:
    one population: [algorithm=htga_ts, islands.count=1, islands.topology=none, islands.interval=20]
    2 isolated:
      [algorithm=htga_ts, islands.count=2, islands.topology=ring, islands.interval=20, islands.migrate=false]
    2 in a ring, every 20:
      [algorithm=htga_ts, islands.count=2, islands.topology=ring, islands.interval=20]
    2 in a ring, every 5:
      [algorithm=htga_ts, islands.count=2, islands.topology=ring, islands.interval=5]
    4 isolated:
      [algorithm=htga_ts, islands.count=4, islands.topology=ring, islands.interval=20, islands.migrate=false]
    4 in a ring, every 20:
      [algorithm=htga_ts, islands.count=4, islands.topology=ring, islands.interval=20]
    4 in a ring, every 5:
      [algorithm=htga_ts, islands.count=4, islands.topology=ring, islands.interval=5]
    4 fully connected, every 5:
      [algorithm=htga_ts, islands.count=4, islands.topology=fully_connected, islands.interval=5]
