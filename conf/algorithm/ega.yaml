# The effective genetic algorithm of Zhang, Gao and Shi (2011), with which the HTGA's paper compares
# itself. The last five keys are our additions to it. See docs/search/genetic.md.
name: ega

# The number of individuals on each island.
population: 600

# The share of the first population that gets balanced machine loads by global selection.
global_share: 0.6

# The share of the first population that gets its machines by local selection, which balances the
# loads within each job. The rest is random.
local_share: 0.3

# How many individuals compete to be each parent. Raise it to favour the best more.
tournament: 2

# The chance that a child is a crossover of two parents.
crossover_rate: 0.9

# The chance that mutation chooses an operation's machine again.
mutation_rate: 0.008

# How a chromosome becomes a schedule: `insertion` puts each operation in the first idle gap that
# holds it, and `append` puts it after its machine's last operation.
decoder: insertion

# The chance that mutation swaps an operation's place in the order, as a share of `mutation_rate`.
# Set 1 to switch this addition off.
swap_share: 0.25

# A mutated operation gets the fastest of this many eligible machines, drawn at random. Set 0 for
# the fastest of all, which switches this addition off.
machine_tournament: 3

# Whether children enter the population one by one, each in place of its near-duplicate or of the
# worst individual. With `false`, a generation's children replace all but the best.
steady_state: true

# Whether a decoded chromosome takes over the order in which its operations start.
write_back: true

# Whether, of two equally good schedules, the one with lighter and more even machine loads wins.
tie_break: true
