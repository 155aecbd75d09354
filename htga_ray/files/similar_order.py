"""A shop with one more order, which has the routing of one of its own."""

import math
import warnings
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import count

from htga_ray.errors import InputError, InputWarning, quote, suggestion
from htga_ray.files.shop_reader import Record, read_shop
from htga_ray.files.shop_writer import shop_document
from htga_ray.problem.instance import Instance
from htga_ray.problem.ticks import Exact, exact, exact_amount, format_ticks

# The rest of an operation's keys belong to that one order.
_OF_A_ROUTING = (
    *("name", "step", "on", "after", "wait", "family", "pauses", "needs", "size"),
    *("max_wait", "blocks", "overlap"),
)


def with_similar_order(
    instance: Instance, like: str, quantity: float | None, release: Fraction
) -> tuple[Instance, int]:
    """The new order is the last job. The number is that of the order whose routing it has."""
    job, details = _example(instance, like), instance.details
    pieces, share = details.quantity.get(job), Fraction(1)
    if quantity is not None:
        if not (wanted := exact_amount(quantity, "quantity")):
            raise InputError("the quantity must be above 0")
        if not pieces:
            raise _refusal(instance, job, "has no quantity from which to scale its times")
        pieces, share = wanted, Fraction(wanted) / Fraction(pieces)
    shop, taken = shop_document(instance), {*instance.job_labels, *details.done}
    name = next(each for n in count() if (each := f"New order {n or ''}".strip()) not in taken)
    route = range(*instance.first_operation[job : job + 2])
    if share != 1 and any(n in instance.constraints.size for n in route):
        raise _refusal(instance, job, "takes a share of a batch that may depend on its quantity")
    operations = [
        _scaled(instance, shop, operation, given, share, name)
        for operation, given in zip(route, shop["jobs"][job]["operations"], strict=True)
    ]
    shop["jobs"].append(
        {
            "name": name,
            "release": _rounded_up(instance, max(release, Fraction(0)) * instance.time_scale),
            "details": {"product": details.product.get(job), "quantity": pieces},
            "operations": operations,
        }
    )
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # They have been shown.
        return replace(read_shop(shop, instance.name), name=instance.name), job


def _example(instance: Instance, like: str) -> int:
    """That order, or the one for that part which has the most steps and can be copied."""
    jobs, product = instance.job_labels, instance.details.product
    orders = [jobs.index(like)] if like in jobs else [n for n in product if product[n] == like]
    if not orders:
        hint = suggestion(like, {*jobs, *product.values()})
        raise InputError(f"no open order has the name or the part {quote(like)}.{hint}")
    orders.sort(key=lambda job: -_length(instance, job))
    for job in orders:
        if not _obstacle(instance, job):
            return job
    raise _refusal(instance, orders[0], _obstacle(instance, orders[0]))


def _obstacle(instance: Instance, job: int) -> str:
    """Why a new order may need more work than what the shop has of this one."""
    details, route = instance.details, range(*instance.first_operation[job : job + 2])
    reports = [details.progress[n] for n in route if n in details.progress]
    if instance.job_labels[job] in details.done or any(each.has_begun for each in reports):
        return "has begun, so the shop has only the rest of its work"
    if any(n in details.pieces for n in route):
        return "has lost pieces"
    for other in (n for each in route for n in instance.predecessors[each] if n not in route):
        return f"needs the work of {instance.job_labels[instance.job_of[other]]} first"
    # An export may simply leave out the steps that are done.
    steps = instance.operation_steps or ("",) * instance.num_operations
    ((usual, _),) = Counter(steps[n] for n in instance.first_operation[:-1]).most_common(1)
    if (first := steps[route[0]]).isdecimal() and usual.isdecimal() and int(first) > int(usual):
        return f"begins with step {first}, so its first steps may be done"
    alike = (n for n, part in details.product.items() if part == details.product.get(job))
    for other in (n for n in alike if _length(instance, n) > len(route)):
        return f"has fewer steps than {instance.job_labels[other]}, which makes the same part"
    return ""


def _scaled(
    instance: Instance, shop: Record, operation: int, given: Record, share: Fraction, job: str
) -> Record:
    """A stay at a supplier gets a machine of its own, which is added to the `shop`."""
    has, details, on = instance.constraints, instance.details, dict[str, object]()
    setup = details.setup.get(operation, 0)

    def time(machine: int, ticks: int) -> Exact:
        is_fixed = machine in has.batch or machine in details.outside
        return _rounded_up(
            instance, ticks + (0 if is_fixed else max(ticks - setup, 0)) * (share - 1)
        )

    for machine, ticks in instance.options(operation).items():
        name, workers = instance.machine_labels[machine], has.workers.get((operation, machine), {})
        if machine in details.outside:
            name = _with_twin(shop, machine, f"{name}, for {job}")
        by_worker = {instance.resource_labels[n]: time(machine, t) for n, t in workers.items()}
        on[name] = by_worker or time(machine, ticks)
    record: Record = {key: given[key] for key in _OF_A_ROUTING if key in given} | {"on": on}
    if "after" in record:
        record["after"] = [[job, number] for _, number in record["after"]]
    return record


def _with_twin(shop: Record, machine: int, twin: str) -> str:
    name, transport = shop["machines"][machine]["name"], shop.get("transport", {})
    if all(each["name"] != twin for each in shop["machines"]):
        shop["machines"].append(shop["machines"][machine] | {"name": twin})
    for row in (row for row in transport.values() if name in row):
        row[twin] = row[name]
    if name in transport:
        transport[twin] = dict(transport[name])
    return twin


def _rounded_up(instance: Instance, ticks: Fraction | int) -> Exact:
    return exact(format_ticks(math.ceil(ticks), instance.time_scale))


def _length(instance: Instance, job: int) -> int:
    return int(instance.first_operation[job + 1] - instance.first_operation[job])


def _refusal(instance: Instance, job: int, cause: str) -> InputError:
    return InputError(
        f"a new order cannot be modelled on {instance.job_labels[job]}, which {cause}. Name "
        "another order, or add the new one to the shop and ask again"
    )
