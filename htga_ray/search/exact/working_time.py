"""Downtime for CP-SAT: a machine's own clock, which stands still while it is down."""

from ortools.sat.python.cp_model import CpModel, Domain, IntVar

from htga_ray.search.calendars import Spans


class WorkingTime:
    """Of all machines with the same spans of downtime, up to the horizon."""

    def __init__(self, model: CpModel, spans: Spans, horizon: int) -> None:
        self._model, self._horizon = model, horizon
        self._made: dict[int, IntVar] = {}
        self.has_downtime = bool(spans)
        edges = [0, *(min(edge, horizon + 1) for span in spans for edge in span), horizon + 1]
        # Stretches of time `[first, last]`, with the work done by `first` and whether more is.
        self._pieces, worked = [], 0
        for number in range(len(edges) - 1):
            first, until, is_up = edges[number], edges[number + 1], number % 2 == 0
            if first < until:
                self._pieces.append((first, until - 1, worked, is_up))
                worked += (until - first) * is_up
        windows = [[first, last] for first, last, _, is_up in self._pieces if is_up]
        self.starts = Domain.from_intervals(windows)
        self.ends = Domain.from_intervals([[first + 1, last + 1] for first, last in windows])

    def at(self, time: IntVar) -> IntVar:
        """How long the machine has worked by then."""
        if not self.has_downtime:
            return time
        if time.index not in self._made:
            model = self._model
            self._made[time.index] = worked = model.new_int_var(0, self._horizon, "")
            model.add_exactly_one(within := [model.new_bool_var("") for _ in self._pieces])
            for (first, last, before, is_up), flag in zip(self._pieces, within, strict=True):
                model.add_linear_constraint(time, first, last).only_enforce_if(flag)
                model.add(worked == before + (time - first) * int(is_up)).only_enforce_if(flag)
        return self._made[time.index]
