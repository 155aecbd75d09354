# The local search of `htga_ts` on a single schedule, as a baseline. See docs/search/default.md.
name: tabu

# How many iterations the search goes on without improving, before it returns to its best schedule.
patience: 50000

# How many iterations of local search count as one generation, for limits and migration.
generation_iterations: 5000

# How much tabu search avoids moving an operation to a slower machine: what a unit of added work
# costs, in units of makespan.
workload_weight: 1.0

# The most iterations for which tabu search may not restore the order of two operations. Raise it to
# push the search further from where it has been.
arc_tenure: 16

# The most iterations for which tabu search may not return an operation to the machine that it left.
machine_tenure: 14

# The most iterations for which tabu search may not move the same operation again.
operation_tenure: 4
