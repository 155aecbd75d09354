# @package _global_
# Tunes `htga` for the makespan with Optuna. It needs the `optuna` extra.
defaults:
  - override /algorithm: htga
  - override /hydra/sweeper: optuna

instance: mk10
islands: {count: 1}
stop: {seconds: 3}

hydra:
  sweeper:
    n_trials: 40
    n_jobs: 2              # trials side by side
    max_failure_rate: 1.0  # a failed trial does not end the search
    params:
      algorithm.population: range(20, 300, step=20)
      algorithm.mutation_rate: tag(log, interval(0.001, 0.2))
      algorithm.taguchi_rate: interval(0.0, 0.3)
