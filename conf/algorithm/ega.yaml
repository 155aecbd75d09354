# The effective genetic algorithm (Zhang, Gao and Shi, 2011), the paper's strongest rival.
name: ega

population: 600
global_share: 0.6      # of the first population, made by global selection
local_share: 0.3       # made by local selection; the rest is random
tournament: 2          # individuals in the tournament for each parent
crossover_rate: 0.9
mutation_rate: 0.008   # for each machine gene
decoder: insertion     # insertion fills gaps; append does not

# Our additions: see docs/algorithm.md.
swap_share: 0.25       # the rate of swaps in the sequence, as a share of mutation_rate
machine_tournament: 3  # a mutation takes the fastest of this many random machines; 0: of all
steady_state: true     # a child replaces the worst or its twin; false: children replace all but the best
write_back: true       # a chromosome takes its schedule's order of starts
tie_break: true        # of equal costs, lighter and more even loads win
