# @package _global_
# Tests whether many islands do the work of one population in a share of its time. It compares them
# with one island, with the same islands without migration, and with isolated islands that are each
# sized as a run of their own. Each of its 504 runs takes about 30 s of one core.

algorithm:
  proof: false  # CP-SAT's work is not counted, and only one island would do it

stop:
  # Of all islands together, so that every variant does the same work.
  evaluations: 12000000

study:
  instances: [dpp07a, dpp10a, dpp13a, dpp16a, abz7_rdata, abz9_rdata, la24_rdata, mk10]
  seeds: 9
  variants:
    1 island: [islands.count=1]
    1 island of 20: [islands.count=1, algorithm.population=20]
    4 islands: [islands.count=4]
    16 islands: [islands.count=16]
    64 islands: [islands.count=64]
    16 without migration: [islands.count=16, islands.migrate=false]
    16 isolated: [islands.count=16, islands.topology=none]
