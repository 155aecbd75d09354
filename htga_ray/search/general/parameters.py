"""The general engine's constants. One set serves all shops.

Lengths of time are in typical durations. Prices and temperatures are in what it typically costs to
delay a job, by a tick and by such a duration.
"""

from typing import NamedTuple


class Parameters(NamedTuple):
    # Which operation a trial begins with. Most are critical, since no other can gain at once; but
    # the others make room, and workloads and setups have no critical path.
    off_path: float = 0.2
    off_path_for_loads: float = 0.5

    # Which move it makes. Small moves seldom carry a job past another, as each step is worse.
    job_moves: float = 0.09  # over the operation's modes, each of which makes such a move dearer
    mode_moves: float = 0.5  # of the rest, where the operation has a choice
    further: float = 0.5  # the chance that a shift passes one more neighbour
    ejections: float = 0.2  # Of mode moves. A full machine takes an operation only in exchange.
    whole_batches: float = 0.5  # Of shifts. One operation at a time would break a batch up.
    two_jobs: float = 0.5  # Of job moves. Alone, a job mostly drops back into its own gaps.
    postponed: float = 0.75  # of single jobs, to let others into those gaps
    longest_delay: float = 20.0
    longest_lead: float = 5.0  # before a due date, where earliness counts

    # How a place is estimated. The prices are drawn within a factor of `spread`, so that a move
    # that has failed turns out otherwise the next time.
    urgency: float = 0.35  # of the operation's own end
    overdue: float = 2.5  # times that, of any delay that uses up a slack
    push: float = 6.0  # of delaying the next on the machine, besides that one's price
    work: float = 1.0  # of a longer duration or setup, which later operations pay for
    spread: float = 4.0
    modes_tried: int = 8  # so that a shop with hundreds of modes costs no more
    places_tried: int = 12
    # With resources or batches an operation has many modes, and few are good. A mode move then
    # compares a few, whose place by duration is drawn from this power of a uniform number.
    quick_modes: float = 4.0
    modes_compared: int = 3

    # Where operations are coupled, jobs are taken out and inserted by branch and bound.
    insertions: float = 0.9  # of the moves, if all operations are coupled without slack
    fewest_jobs: int = 2
    most_jobs: int = 6
    near_jobs: float = 0.15  # Of insertions. The others take any jobs.
    tree_nodes: int = 30  # for each operation of a job
    places_listed: int = 48  # for an operation
    place_noise: float = 0.2
    ample: int = 100  # More slack than this makes a place no more promising.
    push_horizon: float = 2.0  # Cycles seldom pass through anything later.
    slack_passes: int = 32
    reach: float = 3.0  # the jobs of a sum that an overdraft is taken to delay
    # A whole job is a large step, so rigid shops have these temperatures instead.
    rigid_heat: float = 6.0
    rigid_coolest: float = 1.2

    # The weights of missed deadlines, in the price of a typical delay. The rise is shared by all.
    weight_interval: int = 4  # iterations
    weight_rise: float = 1.5
    weight_fall: float = 0.9
    breach: float = 4.0
    heaviest: float = 1e6

    # Prices are set again once trials have retimed this share of the window. Sooner costs more
    # than the trials, and later misleads them.
    repricing: float = 0.2
    # The price of a delay that leaves a window. The prices there do not see slack run out.
    caution: float = 6.0

    # A window's operations: enough to hold whole jobs. More are retimed beyond them, so that what
    # a move does to the next jobs is known exactly.
    window: int = 500
    lookahead: int = 400
    depth: float = 8.0  # trials for each operation, before the next window
    shallowest: float = 0.1  # of that, where none is critical
    deepest: float = 50.0  # times that, where few are

    # The first temperature grows with the fourth root of the trials for each operation, since a
    # short search cannot mend what a high one breaks.
    heat: float = 0.25
    hottest: float = 2.0
    coolest: float = 0.08
    calmest: float = 0.5  # The last is also at most this share of a unit of disruption's price.
    least_cooling: float = 4.0  # the first temperature over the last
    # Where most jobs have slack, nothing else keeps operations from drifting to slow machines.
    guide_by_work: float = 0.2
    # A maximum does not change with most moves. These prices on the mean load and on the mean end
    # of a job lead across its plateaus.
    guide_by_load: float = 1.0
    guide_by_ends: float = 0.1

    # A user's measure has no known scale, so temperatures follow this quantile of its changes in
    # trials. It is a low one, or a large penalty would set the temperature.
    own_quantile: float = 0.25
    own_rate: float = 0.02  # at which that estimate follows them
    own_heat: float = 0.3  # the share of it that stands for the cost of a typical delay


PARAMETERS = Parameters()
