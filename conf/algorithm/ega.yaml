# The effective genetic algorithm (Zhang, Gao and Shi, 2011), the paper's strongest rival.
name: ega

population: 300
global_share: 0.6    # of the first population, made by global selection
local_share: 0.3     # made by local selection; the rest is random
tournament: 3        # individuals in each tournament
crossover_rate: 0.7
mutation_rate: 0.01  # for each gene
decoder: insertion   # insertion fills gaps; append does not
