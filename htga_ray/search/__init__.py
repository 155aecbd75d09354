"""The algorithms and their numba kernels: one island's evolution.

These words have one meaning throughout:

- A *mode* is one way to run an operation: a duration, with the machine and resources that it holds.
- An *option* is a mode's index in the arrays of `ProblemData`. Schedules hold options.
- A *rank* is one level of a ranked objective. Rank 0 decides first.
- A *position* is an index in the order of all operations.
- A *cost* is the objective as one integer, in which each rank has its own bits.
- *Work* is time in nominal nanoseconds. It is estimated from the shop's size and never measured,
  so that a run with a counted budget takes the same steps on any machine.
"""

from htga_ray.compat import search as _earlier_modules

__path__ += _earlier_modules.__path__
