# A particle swarm, as a baseline and as a model for an algorithm of your own. See
# docs/researchers/own-algorithm.md.
name: pso

# The number of particles on each island.
population: 50

# How a chromosome becomes a schedule: `insertion` puts each operation in the first idle gap that
# holds it, and `append` puts it after its machine's last operation.
decoder: insertion

# The share of its velocity that a particle keeps from one generation to the next.
inertia: 0.6

# How strongly a particle is pulled towards its own best position.
cognitive: 1.2

# How strongly a particle is pulled towards the best position of its neighbours.
social: 1.2

# How many neighbours a particle has on each side, in a ring.
neighbours: 2

# How many of a particle's keys are drawn afresh in a generation, on average.
mutations: 2.0
