# The hybrid Taguchi-genetic algorithm (Chang, Chen, Liu and Chou, 2015). See docs/algorithm.md.
name: htga

population: auto  # individuals per island; auto is 100 on a lone island, and fewer on each of many
global_share: 0.5         # of the first population, made by global selection; the rest is random
crossover_rate: 0.5       # for each half of a chromosome
two_point_share: 0.1      # of crossovers; the rest are uniform
taguchi: true             # the ablation switch: false removes that step and nothing else
taguchi_oa: true          # its half on the order of operations
taguchi_ms: true          # its half on the choice of machines
taguchi_rate: 0.05        # Taguchi steps in a generation, as a share of the population
mutation_rate: 0.006      # for each gene
neighbourhood_rate: 0.05  # neighbourhood searches in a generation, as a share of the population
neighbourhood_genes: 3    # each tries every order of up to this many genes
spacing: 0.03             # chromosomes this close are duplicates, and only the better survives
decoder: insertion        # insertion fills gaps; append does not

# Functions of your own, as MODULE.FUNCTION.
crossover: null           # in place of the paper's
mutation: null            # in place of the random mutation
selection: null           # of the parents for mating, in place of the roulette wheel
operator: null            # adds offspring after each generation
