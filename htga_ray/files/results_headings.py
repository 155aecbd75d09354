"""What the headings in a table of another solver's results say about their columns."""

import re
from typing import NamedTuple

from htga_ray.files.tables.column import folded
from htga_ray.problem.measures import MEASURES

RUN, BEST, MEAN = "run", "best", "mean"  # what a value is of

# Whole headings, the surest first.
_ROLES = {
    "instance": "instance instance_name problem problem_name problem_instance inst benchmark shop "
    "file filename file_name case test_case dataset name",
    "solver": "solver solver_name algorithm algorithm_name algo alg method approach variant",
    "seed": "seed random_seed run run_no trial rep repetition replicate replication",
    "seconds": "seconds search_seconds secs sec time_s time_sec time_seconds runtime_s cpu_s "
    "cpu_time_s elapsed_s wall_time_s t_s runtime run_time time cpu cpu_time elapsed wall_time",
    "evaluations": "evaluations evals n_evals n_eval fes nfe nfev",
    "measure": "measure metric objective criterion",
    # Rows that differ in one of these are not runs of one solver.
    "setting": "time_limit time_limit_s timelimit limit timeout budget threads workers cores "
    "config configuration setting settings params parameters version model set family dataset "
    "population pop_size population_size",
}
_MEASURES = {measure: measure for measure in MEASURES} | {
    **dict.fromkeys(("cmax", "c_max", "make_span"), "makespan"),
    **dict.fromkeys(("total_weighted_tardiness", "twt"), "weighted_tardiness"),
    **dict.fromkeys(("total_flow_time", "flowtime"), "flow_time"),
}
_KINDS = dict.fromkeys(("best", "min", "ub", "upper"), BEST)
_KINDS |= dict.fromkeys(("mean", "avg", "average"), MEAN)
_VALUE = "value objective obj result cost fitness score solution final found"
_NO_VALUE = (
    "time times seconds secs sec ms cpu runtime elapsed duration zeit laufzeit gap rpd arpd re "
    "rd dev deviation error sd std stdev stddev variance worst max median lb lower bound bks known "
    "opt optimum optimal reference jobs machines operations ops size flex flexibility iterations "
    "iters generations evaluations evals nodes memory rank id index runs year hypervolume hv "
    "branches conflicts tardiness lateness workload energy"
)
_NO_VALUE_ALONE = "n m o j t no nr n_m nxm"


class Heading(NamedTuple):
    """Of a column of values."""

    measure: str | None  # None where it names none
    kind: str
    is_plain: bool  # whether it says nothing more, such as a solver's name
    seed: str | None  # of a heading such as "Run 3"


def rank_as(role: str, heading: str) -> int | None:
    """How surely the heading names the role, 0 being surest. None if it does not."""
    known, key = _ROLES[role].split(), _key(heading)
    return known.index(key) if key in known else None


def measure_named(text: str) -> str | None:
    return _MEASURES.get(_key(text))


def value_heading(heading: str) -> Heading:
    measure, words = _measure_and_words(heading)
    kind = next((_KINDS[word] for word in words if word in _KINDS), RUN)
    rest = [word for word in words if word not in (*_KINDS, *_VALUE.split())]
    run = re.fullmatch(r"(?:run|seed|trial|rep)_?(\d+)", "_".join(rest))
    return Heading(measure, kind, bool(run or not rest), run[1] if run else None)


def may_hold_values(heading: str) -> bool:
    """Not so the sizes, bounds, gaps and times that stand beside results."""
    _, words = _measure_and_words(heading)
    is_other = "%" in heading or _key(heading) in ("", *_NO_VALUE_ALONE.split())
    return not is_other and set(words).isdisjoint(_NO_VALUE.split())


def _measure_and_words(heading: str) -> tuple[str | None, list[str]]:
    # A budget, as in "CP-SAT 60 seconds", or a unit makes no column one of times.
    text = re.sub(r"(?<=\d) ?(seconds|secs?|min)\b|[(\[](min|h)[)\]]", "", folded(heading))
    key = f"_{_key(text).replace('upper_bound', 'ub')}_"
    name = max((name for name in _MEASURES if f"_{name}_" in key), key=len, default=None)
    words = (key.replace(f"_{name}_", "_") if name else key).split("_")
    return _MEASURES.get(name or ""), [word for word in words if word]


def _key(heading: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", folded(heading)))
