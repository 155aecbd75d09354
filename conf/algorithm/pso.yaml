# A particle swarm on random keys. See docs/researchers/own-algorithm.md.
name: pso

population: 50      # particles on each island
decoder: insertion  # or append
inertia: 0.6        # the share of its velocity that a particle keeps
cognitive: 1.2      # the pull of its own best position
social: 1.2         # the pull of its neighbours' best
neighbours: 2       # on each side, in a ring
mutations: 2.0      # keys of a particle drawn afresh in a generation, on average
