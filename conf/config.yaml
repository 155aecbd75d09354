# Any key can be set on the command line: `htga run instance=mk10 stop.seconds=30`.
defaults:
  - algorithm: htga_ts
  - _self_
  - experiment: null

instance: example       # a file, a benchmark such as mk10, or with -m a family such as brandimarte
format: null            # the file's layout; null recognises it by content
columns: null           # what a table's columns are, as in {duration: Runtime}, or a file that says
objective: makespan     # a measure or your own energy.cost; [a, b] ranks measures, {a: 1, b: 0.5} weights them
initial_schedule: null  # a schedule of this instance to start from
now: null               # plan again from this time or date, keeping what initial_schedule began before it
stability: 1            # how near that plan stays to initial_schedule; 0 plans freely
frozen: null            # until this time or date, initial_schedule's operations stay as they are
front: null             # [a, b] seeks their Pareto front: see docs/researchers/fronts.md
seed: 0

# `auto` follows from the number of islands, the budget and the shop's size: see docs/islands.md.
islands:
  count: 2           # or auto, for one on each CPU
  topology: auto     # none, ring, two_way_ring, torus, fully_connected, random, or a _target_
  interval: auto     # generations between migrations; null: 20 with tabu search, else 250
  delay: auto        # epochs that migrants spend on the way, so that islands seldom wait
  migrants: auto     # members sent along each route
  selection: auto    # who leaves: best, random or tournament
  replacement: auto  # who makes way: most_similar, worst, random or survival
  synchronous: true  # false suits nodes of uneven speed, but is not reproducible
  migrate: true      # false sends no migrant and changes nothing else, for an ablation
  parameters: []     # changes to `algorithm`, which the islands take in turn

# The first limit reached ends the run. With no budget, 10 seconds apply.
stop:
  seconds: null
  generations: null  # of each island
  evaluations: null  # of all islands together
  stagnation: null   # generations without a better schedule
  target: null       # a value of the objective that is good enough

ray:
  address: null   # a running cluster; null takes RAY_ADDRESS, or else starts a private Ray
  num_cpus: null  # the most CPUs to use; null takes all

tracking:
  uri: null         # null takes MLFLOW_TRACKING_URI, or else ./mlflow.db
  experiment: null  # null takes the name of the `experiment` file, or else htga

output:
  charts: true    # the convergence and Gantt charts, and gantt.html
  formats: [png]  # of those charts: any of png, svg and pdf
  xlsx: auto      # schedule.xlsx, beside schedule.csv; auto writes it for a shop with dates

# Filled in by conf/experiment/: every variant runs on every instance with every seed.
study:
  instances: []  # names, families, patterns or files
  seeds: null    # how many, from 0, or a list
  variants: {}   # label: [overrides]
  only: []       # the labels to run; empty runs all
  report: null   # paper sets the results beside the published ones
  # In place of variants, an orthogonal array over some keys: see docs/researchers/calibration.md.
  factors: {}    # key: [two to five levels]
  array: null    # such as L27; null takes the smallest that fits
  confirmation:  # of the chosen levels against the defaults
    instances: []  # held out of the array's runs
    seeds: 10      # how many, after the array's, or a list
