"""The names under which runs are kept in MLflow. They are a stored format: add, never change.

Parameters are the config's dotted keys, with values spelt as on the command line.
"""

FORMAT_VERSION = 1

# Statuses.
RUNNING, FINISHED, FAILED, KILLED = "RUNNING", "FINISHED", "FAILED", "KILLED"

# Tags.
FORMAT = "htga.format_version"
KIND = "htga.kind"
RUN, SWEEP = "run", "sweep"  # the values of KIND
KEY = "htga.key"  # chosen before the store is asked, so that no run is made twice
INSTANCE = "htga.instance"
INSTANCE_HASH = "htga.instance_hash"  # of the instance's numbers, whatever its file's format
OBJECTIVE = "htga.objective"  # as on the command line; absent for the makespan; or "front of [a,b]"
BEGUN = "htga.begun"  # of a run that planned again: a hash of `now` and of what was kept
STOP_REASON = "htga.stop_reason"  # why the search ended
ERROR = "htga.error"  # why the run failed
ARTIFACT_ERROR = "htga.artifact_error"  # why the run's files are not among its artifacts
NODES = "htga.nodes"  # where each island ended, separated by commas
CHOSEN = "htga.chosen"  # the values of the parameters that are `auto`, as overrides
# What `algorithm.taguchi=auto` became: RULE_DESIGN or "false". No value of that key says the first.
TAGUCHI_STEP, RULE_DESIGN = "htga.taguchi_step", "rule design"
VERSION_PREFIX = "version."  # of Python and the main libraries
VERSION = f"{VERSION_PREFIX}htga-ray"  # with which the run began
RESUMED_WITH = "htga.resumed_with"  # the version that went on with it, where that is another
GIT_COMMIT = "mlflow.source.git.commit"  # of the user's code
GIT_DIRTY = "htga.git_dirty"  # whether that code had changes that were not committed
PARENT = "mlflow.parentRunId"
# The run's improvements, as JSON rows of generation, evaluations, seconds and value.
# As a tag it comes with every page of runs, at no call per run; the prefix hides it in the UI.
CONVERGENCE = "mlflow.htga.convergence"
# A sweep's list of the run names that it plans, in JSON, cut into tags numbered from 0.
PLAN_PREFIX = "mlflow.htga.plan."
REFERENCE_POINT = "htga.reference_point"  # of a front's hypervolume, as JSON
# The points of a front, as JSON rows with the measures in the order of OBJECTIVE, likewise cut.
FRONT_PREFIX = "mlflow.htga.front."
# The starts of the tags that are set when a run ends.
ENDING_TAGS = (
    *(STOP_REASON, ERROR, NODES, CHOSEN, TAGUCHI_STEP, RESUMED_WITH),
    *(CONVERGENCE, REFERENCE_POINT, FRONT_PREFIX, PLAN_PREFIX),
)

# Metrics that a finished run logs once. Times are in the user's units.
MAKESPAN = "makespan"
# Unless the problem is the textbook one, each measure is logged under its name, and so is this.
OBJECTIVE_VALUE = "objective_value"
LOWER_BOUND = "lower_bound"  # of the objective
BEST_KNOWN = "best_known"  # only for a published instance
GAP = "gap"  # percent above the best known makespan, or above the lower bound where none is known
# These times leave out start-up and compilation.
SECONDS_TO_BEST = "seconds_to_best"
SEARCH_SECONDS = "search_seconds"
BUSY_SECONDS = "busy_seconds"  # spent searching, summed over the islands
GENERATIONS = "generations"
EVALUATIONS = "evaluations"
TABU_ITERATIONS = "tabu_iterations"
MIGRATIONS = "migrations"
MIGRATIONS_ACCEPTED = "migrations_accepted"
# With a front. The value, bound and gap above are then those of its first measure.
HYPERVOLUME, FRONT_POINTS = "hypervolume", "front_points"

# Curves of the objective's value. The step is the generation, and the timestamp follows the
# search's clock. The UI sorts charts by their prefix, which puts the overall ones first.
BEST, MEAN, DIVERSITY = "convergence/best", "convergence/mean", "convergence/diversity"
HYPERVOLUME_CURVE, POINTS_CURVE = "convergence/hypervolume", "convergence/front_points"


def island_curve(curve: str, island: int) -> str:
    return f"island_{island}/{curve.partition('/')[2]}"
