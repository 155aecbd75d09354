"""A shop's schedules as a CP-SAT model. It follows `search.rules`, and must exclude no more."""

from itertools import pairwise, permutations

from ortools.sat.python.cp_model import ArcT, CpModel, Domain, IntVar, LinearExpr

from htga_ray.search.calendars import spans_before
from htga_ray.search.exact.working_time import WorkingTime
from htga_ray.search.rules import Rules, neighbours
from htga_ray.search.shop import Shop


class ShopModel:
    """Its schedules are those that end by `horizon`."""

    def __init__(self, shop: Shop, horizon: int) -> None:
        self.shop, self.horizon, self.model = shop, horizon, CpModel()
        self.machine: list[int] = shop.option_machine.tolist()
        self.duration: list[int] = shop.option_duration.tolist()
        self.options = [range(*ends) for ends in pairwise(shop.first_option.tolist())]
        self.operation = [number for number, own in enumerate(self.options) for _ in own]
        self.predecessors = [_predecessors(shop, each) for each in range(shop.num_operations)]
        self.start = [self._new_time() for _ in self.options]
        self.end = [self._new_time() for _ in self.options]
        self.chosen = [self.model.new_bool_var("") for _ in self.machine]
        self.on_machine: dict[int, list[int]] = {}
        for option, machine in enumerate(self.machine):
            self.on_machine.setdefault(machine, []).append(option)
        self.setups: list[LinearExpr] = []
        self._clocks = self._working_times()
        for operation in range(shop.num_operations):
            self._add_operation(operation)
            for earlier in self.predecessors[operation]:
                self._add_arc(earlier, operation)
        for machine, options in self.on_machine.items():
            self._add_machine(self._clocks[machine], options)

    def _new_time(self) -> IntVar:
        return self.model.new_int_var(0, self.horizon, "")

    def load(self, options: list[int] | range) -> LinearExpr:
        """The durations of those that are chosen."""
        flags, durations = [self.chosen[o] for o in options], [self.duration[o] for o in options]
        return LinearExpr.weighted_sum(flags, durations)

    def _working_times(self) -> dict[int, WorkingTime]:
        rules = self.shop.rules
        spans = {
            machine: spans_before(rules.calendars, machine, self.horizon) if rules else ()
            for machine in self.on_machine
        }
        shared = {own: WorkingTime(self.model, own, self.horizon) for own in spans.values()}
        return {machine: shared[own] for machine, own in spans.items()}

    def _add_operation(self, operation: int) -> None:
        model, rules, options = self.model, self.shop.rules, self.options[operation]
        start, end = self.start[operation], self.end[operation]
        model.add_exactly_one(self.chosen[option] for option in options)
        durations, may_pause = [self.duration[option] for option in options], False
        for option, duration in zip(options, durations, strict=True):
            clock, flag = self._clocks[self.machine[option]], self.chosen[option]
            if rules is not None:
                model.add(start >= int(rules.release[option])).only_enforce_if(flag)
            if rules is not None and duration and clock.has_downtime:
                model.add_linear_expression_in_domain(start, clock.starts).only_enforce_if(flag)
                model.add_linear_expression_in_domain(end, clock.ends).only_enforce_if(flag)
                model.add(clock.at(end) == clock.at(start) + duration).only_enforce_if(flag)
                if rules.pauses[operation]:
                    model.add(end >= start + duration).only_enforce_if(flag)
                    may_pause = True
                    continue
            if rules is not None:
                model.add(end == start + duration).only_enforce_if(flag)
        lengths = Domain.from_values(durations)
        if may_pause:
            lengths = Domain(min(durations), max(*durations, self.horizon))
        length = model.new_int_var_from_domain(lengths, "")
        if not may_pause:
            for option in options:
                model.add(length == self.duration[option]).only_enforce_if(self.chosen[option])
        model.new_interval_var(start, length, end, "")

    def _add_machine(self, clock: WorkingTime, options: list[int]) -> None:
        """In working time an operation is as long as its duration, however often it pauses."""
        begins = {option: clock.at(self.start[self.operation[option]]) for option in options}
        self.model.add_no_overlap(
            self.model.new_optional_fixed_size_interval_var(
                begins[option], self.duration[option], self.chosen[option], ""
            )
            for option in options
        )
        if (rules := self.shop.rules) is not None and rules.setup_row[options[0]]:
            self._add_setups(rules, begins)

    def _add_setups(self, rules: Rules, begins: dict[int, IntVar]) -> None:
        """Only neighbours need a setup between them, so the machine's order is a circuit."""
        model, duration = self.model, self.duration
        start = {option: self.start[self.operation[option]] for option in begins}
        node = {option: number for number, option in enumerate(begins, 1)}
        is_unused = model.new_bool_var("")
        arcs: list[ArcT] = [(0, 0, is_unused)]
        for option, own in node.items():
            is_first, is_last = model.new_bool_var(""), model.new_bool_var("")
            arcs += [(0, own, is_first), (own, 0, is_last), (own, own, ~self.chosen[option])]
            model.add_implication(self.chosen[option], ~is_unused)
            model.add(start[option] >= int(rules.first_ready[option])).only_enforce_if(is_first)
            self.setups.append(int(rules.first_setup[option]) * is_first)
        for one, other in permutations(node, 2):
            arcs.append((node[one], node[other], follows := model.new_bool_var("")))
            setup = int(rules.setup_time[rules.setup_row[one] + rules.setup_column[other]])
            model.add(begins[other] >= begins[one] + duration[one] + setup).only_enforce_if(follows)
            if setup:
                self.setups.append(setup * follows)
            elif duration[one] + duration[other] == 0:  # At one moment, they go by their numbers.
                model.add(start[other] >= start[one] + int(one > other)).only_enforce_if(follows)
        model.add_circuit(arcs)

    def _add_arc(self, earlier: int, later: int) -> None:
        rules = self.shop.rules
        slack = self.start[later] - self.end[earlier] - (int(rules.wait[earlier]) if rules else 0)
        self.model.add(slack >= 0)
        if rules is None or not len(rules.transport):
            return
        flags = [self.chosen[option] for option in self.options[later]]
        destinations = [self.machine[option] for option in self.options[later]]
        for option in self.options[earlier]:
            if any(times := rules.transport[self.machine[option], destinations].tolist()):
                way = LinearExpr.weighted_sum(flags, times)
                self.model.add(slack >= way).only_enforce_if(self.chosen[option])


def _predecessors(shop: Shop, operation: int) -> list[int]:
    if shop.rules is not None:
        return neighbours(shop.rules.predecessors, operation)
    return [] if operation == shop.first_operation[shop.job_of[operation]] else [operation - 1]
