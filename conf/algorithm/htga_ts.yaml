# HTGA whose offspring are improved by tabu search: the strongest here. See docs/tabu-search.md.
name: htga_ts

population: auto  # individuals per island; auto follows from the islands, the budget and the shop
separation: 0.5  # the least distance between survivors at first, as a share of the initial mean
patience: 3.0  # a tabu search ends after this many iterations per operation without a gain,
patience_growth: 0.0003  # plus this share of the island's iterations so far
proof: true  # when the search stalls, CP-SAT tries to prove its best optimal: see docs/proofs.md

# auto: orthogonal arrays design the dispatching rule, where that pays: see docs/findings.md.
taguchi: auto  # false: no arrays. true: one, in place of a coin, chooses between the parents:
taguchi_oa: true  # each job's timing
taguchi_ms: true  # each operation's machine

windows: true  # search a large shop in one window of time after another
soft_annealing: true  # try annealing of the soft makespan, and go on with it if it does well

generation_iterations: 5000  # tabu iterations that make one generation
workload_weight: 1.0  # the cost of a tick of added work, in ticks of makespan; it evolves from here
# The most iterations for which a move may not be undone; each is drawn from a quarter of this up.
arc_tenure: 16  # restoring the order of two operations
machine_tenure: 14  # returning an operation to the machine it left
operation_tenure: 4  # moving the same operation again
