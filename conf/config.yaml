# Set any key on the command line, as in `htga run instance=mk10 stop.seconds=30`. The comment above
# each key is also its entry in the manual's reference.
defaults:
  # How to search: one of the algorithms in conf/algorithm/, or your own as `MODULE.CLASS`.
  - algorithm: htga_ts
  - _self_
  # A study, a calibration or any other set of keys that is kept in a file of conf/experiment/.
  - experiment: null

# The shop to schedule: a file, a folder of CSV files, a benchmark such as `mk10`, or the bundled
# `example`. In a sweep it may also be a family such as `brandimarte`, or a pattern such as `mk0*`.
instance: example

# The layout of the instance's file. Set it only if the layout is not recognised. See
# docs/reference/formats.md.
format: null

# What a table's sheets and columns hold, as in `{duration: Runtime}`, or the path of a file that
# says so. Whatever you leave out is recognised or asked about. See docs/reference/mappings.md.
columns: null

# What to minimise: a measure such as `flow_time`, or your own function as `MODULE.FUNCTION`. A list
# such as `[weighted_tardiness, flow_time]` ranks measures, so that the second only breaks ties in
# the first. A map such as `{makespan: 1, setup_time: 0.5}` weights them.
objective: makespan

# An earlier schedule of this shop to start from, as a CSV or xlsx file. Without `now`, the result
# is never worse than that schedule.
initial_schedule: null

# The time or date from which to plan again. Work that `initial_schedule` began before then stays as
# it is. See docs/planners/replanning.md.
now: null

# How near a new plan stays to `initial_schedule`, when `now` is set. Raise it for fewer changes, or
# set 0 to plan freely.
stability: 1

# The time or date until which a new plan keeps the operations of `initial_schedule` just as they
# are. It needs `now`.
frozen: null

# Two or more measures to trade against each other, as in `[makespan, total_workload]`. The run then
# seeks their Pareto front in place of one objective. See docs/researchers/fronts.md.
front: null

# The seed of the search's random numbers, from 0 up. The same seed gives the same schedule, unless
# the run has a time limit, asynchronous islands or `islands.count=auto` on another number of CPUs.
seed: 0

# Islands put more cores to work on one shop. Each island is a population of schedules, and at
# intervals it sends copies of some, the migrants, to its neighbours. A key left at `auto` is chosen
# from the number of islands, the budget and the shop's size. See docs/search/islands.md.
islands:
  # The number of islands, up to 4,096, or `auto` for one on each CPU. With more islands than CPUs,
  # they take turns.
  count: 2

  # Which islands send migrants to which: `none`, `ring`, `two_way_ring`, `torus` (a grid that wraps
  # round), `fully_connected`, or `random` (a ring that is shuffled at each migration). For a
  # topology of your own, see docs/researchers/configuring.md.
  topology: auto

  # The number of generations between two migrations. With `null` it is the algorithm's usual
  # interval, whatever the shop and the number of islands.
  interval: auto

  # How many intervals migrants spend on the way. A delay spares islands from waiting for a slow
  # neighbour or network. With an `interval` of your own, `auto` is 0.
  delay: auto

  # How many schedules an island sends to each of its neighbours.
  migrants: auto

  # Which schedules an island sends: the `best`, any at `random`, or the winners of a `tournament`
  # of three.
  selection: auto

  # Which schedule a migrant replaces, if the migrant is better: the `most_similar`, the `worst`,
  # one at `random`, or with `survival` the one that an offspring would replace.
  replacement: auto

  # Whether an island waits for the migrants that are due. Set `false` for nodes of uneven speed; a
  # seed then no longer determines the schedule.
  synchronous: true

  # Set `false` to measure what migration gains. No migrant is then sent, and nothing else changes,
  # whereas `topology=none` also changes an `auto` population.
  migrate: true

  # Changes to `algorithm` that make islands differ, as in `[{}, {name: tabu}]`. The islands take
  # the items of the list in turn.
  parameters: []

# These keys are the run's limits, and the first one reached ends it. If none of the first four is
# set, the search lasts 10 seconds. A run also ends once its schedule is proved optimal.
stop:
  # How long to search. Start-up, compilation and waiting for CPUs are not counted.
  seconds: null

  # How many generations each island makes.
  generations: null

  # How many schedules all islands together evaluate. A step that has begun may go a little past
  # this.
  evaluations: null

  # How many generations the search goes on without finding a better schedule or front.
  stagnation: null

  # A value of the objective that is good enough, in the shop's own units. A front cannot have one.
  target: null

# These keys say where the islands run. See docs/researchers/clusters.md.
ray:
  # The `HOST:PORT` of a running Ray cluster, or `local` to start a private Ray on this machine.
  # With `null`, the variable `RAY_ADDRESS` applies, and without that a private Ray starts.
  address: null

  # The most CPUs to use at once. Set it to leave room for other work; `null` uses all.
  num_cpus: null

# These keys say where MLflow keeps the runs. See docs/researchers/tracking.md.
tracking:
  # The MLflow store: an SQLite file, a database or a server's address. With `null`, the variable
  # `MLFLOW_TRACKING_URI` applies, and without that `mlflow.db` in the working folder.
  uri: null

  # The MLflow experiment to log the runs in. With `null` it is `htga`, or `NAME` under
  # `experiment=NAME`.
  experiment: null

# These keys choose which files a run writes beside its schedule. See docs/reference/outputs.md.
output:
  # Whether to draw the Gantt and convergence charts. Set `false` to speed up a sweep of short runs.
  charts: true

  # The file formats of the Gantt and convergence charts: any of `png`, `svg` and `pdf`.
  formats: [png]

  # Whether to write the schedule as a workbook too. With `auto`, a shop with dates gets one.
  xlsx: auto

# A study runs every variant on every instance with every seed, and then writes a report. These keys
# usually stand in a file that `experiment=NAME` chooses. See docs/researchers/sweeps.md.
study:
  # The instances to run: files, benchmarks, families or patterns.
  instances: []

  # How many seeds to run, counted from 0, or a list of seeds.
  seeds: null

  # The settings to compare. Each has a label and a list of overrides, as in `{four:
  # [islands.count=4]}`.
  variants: {}

  # The labels of the variants to run, if you want only some. An empty list runs all.
  only: []

  # Set `paper` to have the report put the results beside those that the HTGA's authors published.
  report: null

  # The keys to calibrate, each with two to five levels, as in `{algorithm.population: [50, 100,
  # 200]}`. The study then runs an orthogonal array in place of variants. See
  # docs/researchers/calibration.md.
  factors: {}

  # The orthogonal array of a calibration, such as `L27`. With `null` it is the smallest that fits.
  # A larger one confuses fewer interactions with the factors' own effects.
  array: null

  # A calibration ends by testing its chosen levels against the defaults, on fresh runs.
  confirmation:
    # Further instances on which to confirm a calibration, and which its array does not see. Without
    # them, only the seeds are fresh.
    instances: []

    # How many fresh seeds confirm a calibration, counted on from the array's highest, or a list of
    # seeds.
    seeds: 10
