# The tabu search alone, as a baseline. See docs/tabu-search.md.
name: tabu

patience: 50000  # iterations without a gain before it returns to its best schedule

generation_iterations: 5000  # tabu iterations that make one generation
workload_weight: 1.0  # the cost of a tick of added work, in ticks of makespan
# The most iterations for which a move may not be undone; each is drawn from a quarter of this up.
arc_tenure: 16  # restoring the order of two operations
machine_tenure: 14  # returning an operation to the machine it left
operation_tenure: 4  # moving the same operation again
