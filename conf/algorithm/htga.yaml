# The hybrid Taguchi-genetic algorithm of Chang, Chen, Liu and Chou (2015). Use it to reproduce
# their paper, or to try a genetic operator of your own. See docs/search/genetic.md.
name: htga

# The number of individuals on each island. With `auto` a lone island has 100, and each of many has
# fewer.
population: auto

# The share of the first population that gets balanced machine loads by global selection. The rest
# is random.
global_share: 0.5

# The chance of crossover, drawn once for the order of operations and once for the machines.
crossover_rate: 0.5

# The share of crossovers that are two-point. The rest are uniform.
two_point_share: 0.1

# Whether to use the Taguchi step, which combines two parents by an orthogonal array. Setting
# `false` removes that step and nothing else, for an ablation.
taguchi: true

# Whether the Taguchi step works on the order of operations.
taguchi_oa: true

# Whether the Taguchi step works on the choice of machines.
taguchi_ms: true

# How many Taguchi steps a generation has, as a share of the population, rounded up.
taguchi_rate: 0.05

# The chance that each gene mutates.
mutation_rate: 0.006

# How many neighbourhood searches a generation has, as a share of the population, rounded up.
neighbourhood_rate: 0.05

# The most genes that a neighbourhood search tries in every order, from 2 to 7.
neighbourhood_genes: 3

# How far apart chromosomes must be for both to survive. Raise it for a more diverse population; at
# 0 only equal ones count as duplicates.
spacing: 0.03

# How a chromosome becomes a schedule: `insertion` puts each operation in the first idle gap that
# holds it, and `append` puts it after its machine's last operation.
decoder: insertion

# Your own crossover, as `MODULE.FUNCTION`, in place of the paper's.
crossover: null

# Your own mutation, as `MODULE.FUNCTION`, in place of the random one.
mutation: null

# Your own selection of parents, as `MODULE.FUNCTION`, in place of the roulette wheel.
selection: null

# Your own function, as `MODULE.FUNCTION`, that adds offspring after each generation.
operator: null
