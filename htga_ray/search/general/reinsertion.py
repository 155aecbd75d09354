"""The moves that take operations out and put each back at its best place.

They are one operation in another mode, and the operations of one or two whole jobs.
"""

from htga_ray.search.arrays import NEVER, index, signed
from htga_ray.search.constraints import END, ConstraintData, Couplings, has_plain_machines
from htga_ray.search.general.energy import Scalarisation
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.places import Options, Preference, best_place, draw_price
from htga_ray.search.general.timetable import MOST_MOVED, MOVED, Timetable
from htga_ray.search.general.timing import rough_start
from htga_ray.search.general.trial import is_movable, put_back, take_out
from htga_ray.search.jit import helper
from htga_ray.search.objective import EARLINESS, ObjectiveData
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below, random_unit


@helper
def change_mode(
    shop: ProblemData,
    rules: ConstraintData,
    table: Timetable,
    rng: Rng,
    tuning: Parameters,
    operation: int,
    price: float,
) -> None:
    """To another at random. It may eject the operation there, which takes its best other mode."""
    preference = Preference(
        urgency=price * tuning.urgency + table.nodes[operation]["price"],
        push=draw_price(rng, tuning, price * tuning.push),
        work=price * tuning.work,
        earliest=_wanted_from(rules.couplings, rules, table, operation),
    )
    take_out(rules, table, operation)
    for number in range(2):
        if number == table.trial[MOVED]:
            break
        moved = table.moved[number, 0]
        (first, choices), present = options_of(shop, moved), signed(table.option[moved])
        if not has_plain_machines(rules):  # Then the quickest modes come first.
            tried = min(choices, tuning.modes_compared)
            skipped = int((choices - tried + 1) * random_unit(rng) ** tuning.quick_modes)
        else:
            tried = min(choices - 1, tuning.modes_tried) if number else 1
            skipped = present - first + 1 + random_below(rng, choices - tried)
        options = Options(first, choices, skipped, tried, present)
        behind, ahead = best_place(rules, table, tuning, moved, options, preference)
        may_eject = number == 0 and is_movable(table, ahead) and table.nodes[ahead]["has_choice"]
        if may_eject and random_unit(rng) < tuning.ejections:
            ejected, ahead = ahead, table.nodes[ahead]["after"]
            take_out(rules, table, ejected)
        put_back(rules, table, moved, behind, ahead)


@helper
def _wanted_from(
    couplings: Couplings | None, rules: ConstraintData, table: Timetable, operation: int
) -> int:
    """One that may not wait for long would be pushed back from any earlier place."""
    if couplings is None:
        return 0
    return max(0, rough_start(rules, table, operation) - couplings.max_wait[operation])


@helper
def move_jobs(
    shop: ProblemData,
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    rng: Rng,
    tuning: Parameters,
    operation: int,
    price: float,
    duration: float,
) -> None:
    """Its job goes back before one that it waited for, or else alone, and then perhaps later."""
    rival = table.nodes[operation]["before"]
    while is_movable(table, rival) and random_below(rng, 2):
        rival = table.nodes[rival]["before"]
    is_pair = is_movable(table, rival) and random_unit(rng) < tuning.two_jobs
    earliest = 0
    for turn in range(1 + is_pair):
        take_out_job(shop, rules, table, rival if turn else index(operation))
    if not is_pair and random_unit(rng) < tuning.postponed:
        delay = duration * tuning.longest_delay ** random_unit(rng)
        earliest = table.end[table.moved[0, 0]] + int(delay)
    urgency = draw_price(rng, tuning, price * tuning.urgency)
    push = draw_price(rng, tuning, price * tuning.push)
    lead = NEVER  # by which a job that would pay for earliness may be ready before its due date
    if scalarisation.price[EARLINESS] > 0 and len(objective.early_weight):
        lead = int(duration * tuning.longest_lead ** random_unit(rng))
    for number in range(table.trial[MOVED]):
        moved, due = table.moved[number, 0], 0
        job = table.nodes[moved]["job"]
        if lead < NEVER and job != END and objective.early_weight[job]:
            due = objective.due[job]
        preference = Preference(urgency, push, price * tuning.work, max(earliest, due - lead))
        first, choices = options_of(shop, moved)
        skipped = table.option[moved] - first if has_plain_machines(rules) else 0
        options = Options(first, choices, skipped, min(choices, tuning.modes_tried), signed(END))
        behind, ahead = best_place(rules, table, tuning, moved, options, preference)
        put_back(rules, table, moved, behind, ahead)


@helper
def take_out_job(
    shop: ProblemData, rules: ConstraintData, table: Timetable, operation: int
) -> None:
    """As far as it is in the window. Of a long one, only the part around `operation`."""
    job = shop.job_of[operation]
    first = max(signed(shop.first_operation[job]), signed(operation) - MOST_MOVED // 4)
    for number in range(first, min(shop.first_operation[job + 1], first + MOST_MOVED // 2)):
        if is_movable(table, index(number)) and not table.nodes[number]["is_moved"]:
            take_out(rules, table, index(number))


@helper
def options_of(shop: ProblemData, operation: int) -> tuple[int, int]:
    """Its first, and their number."""
    first = signed(shop.first_option[operation])
    return first, shop.first_option[operation + 1] - first
