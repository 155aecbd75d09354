# @package _global_
# Tests whether the Taguchi step helps `htga` and `htga_ts`, in 320 runs. The step is on, off, or on
# for one half of the chromosome only.

islands:
  count: 1
stop:
  seconds: 2

study:
  # Hard enough that runs seldom tie at the optimum.
  instances: [mk06, mk10, dpp07a, behnke11]
  seeds: 10
  variants:
    htga, Taguchi off: [algorithm=htga, algorithm.taguchi=false]
    htga, Taguchi on:
      [algorithm=htga, algorithm.taguchi=true, algorithm.taguchi_oa=true, algorithm.taguchi_ms=true]
    htga, OA step only:
      [algorithm=htga, algorithm.taguchi=true, algorithm.taguchi_oa=true, algorithm.taguchi_ms=false]
    htga, MS step only:
      [algorithm=htga, algorithm.taguchi=true, algorithm.taguchi_oa=false, algorithm.taguchi_ms=true]
    htga_ts, Taguchi off: [algorithm=htga_ts, algorithm.proof=false, algorithm.taguchi=false]
    htga_ts, Taguchi on:
      [algorithm=htga_ts, algorithm.proof=false, algorithm.taguchi=true,
       algorithm.taguchi_oa=true, algorithm.taguchi_ms=true]
    htga_ts, OA step only:
      [algorithm=htga_ts, algorithm.proof=false, algorithm.taguchi=true,
       algorithm.taguchi_oa=true, algorithm.taguchi_ms=false]
    htga_ts, MS step only:
      [algorithm=htga_ts, algorithm.proof=false, algorithm.taguchi=true,
       algorithm.taguchi_oa=false, algorithm.taguchi_ms=true]
