# The default algorithm: a genetic algorithm in which local search improves every offspring. One set
# of defaults serves all shops. See docs/search/default.md.
name: htga_ts

# The number of individuals on each island. With `auto` there are more for a longer budget, and
# fewer for a larger shop or more islands.
population: auto

# How different individuals must be at first, as a share of the mean distance in the first
# population. Raise it to keep the population diverse. It falls to 0 as the budget runs out.
separation: 0.5

# How long an offspring's local search goes on without improving, in iterations per operation. Raise
# it for fewer, deeper searches.
patience: 3.0

# How quickly local searches get longer during a run. This share of the island's iterations so far
# is added to their patience.
patience_growth: 0.0003

# Whether CP-SAT tries to prove the best schedule optimal when the search stalls. Set `false` when
# you compare ways of searching. See docs/search/proofs.md.
proof: true

# How orthogonal arrays are used. With `auto` they design the dispatching rule for the first
# schedules, where that pays. With `true` they choose what an offspring takes from each parent. With
# `false` they do neither.
taguchi: auto

# With `taguchi=true`, whether an array chooses the parent for each job's timing.
taguchi_oa: true

# With `taguchi=true`, whether an array chooses the parent for each operation's machine.
taguchi_ms: true

# Whether a large shop is searched in one window of time after another, which makes each move
# cheaper.
windows: true

# Whether the search also tries annealing a smoothed makespan, and goes on with that if it does
# well.
soft_annealing: true

# How many iterations of local search count as one generation, for limits and migration.
generation_iterations: 5000

# How much tabu search avoids moving an operation to a slower machine: what a unit of added work
# costs, in units of makespan. Each individual's own weight evolves from this value.
workload_weight: 1.0

# The most iterations for which tabu search may not restore the order of two operations. Raise it to
# push the search further from where it has been.
arc_tenure: 16

# The most iterations for which tabu search may not return an operation to the machine that it left.
machine_tenure: 14

# The most iterations for which tabu search may not move the same operation again.
operation_tenure: 4
