"""A run's convergence curves and its log of migrations."""

from array import array
from collections.abc import Collection
from operator import attrgetter
from statistics import fmean

import numpy as np

from htga_ray.islands.messages import IslandUpdate
from htga_ray.islands.records import OVERALL, CurvePoint, Migration
from htga_ray.search.algorithm import Memory
from htga_ray.search.arrays import INVALID

# These bound convergence.csv and a checkpoint, however long the run.
_OVERALL_POINTS = 4000
_POINTS_OF_ALL_ISLANDS = 8000
_FEWEST_ISLAND_POINTS = 128


class Curve:
    """At most `capacity` points. When full it drops half of them, improvements last."""

    def __init__(self, capacity: int) -> None:
        self.points: list[CurvePoint] = []
        self.latest: CurvePoint | None = None  # even if it was not kept
        self.stride = 1
        self._capacity = capacity
        self._skipped = 0

    def add(self, point: CurvePoint) -> bool:
        """Returns whether the point was kept. A curve begins with the first valid schedule."""
        improves = self.latest is None or point.best < self.latest.best
        self.latest = point
        if point.best >= INVALID:
            return False
        if not improves:
            self._skipped += 1
            if self._skipped < self.stride:
                return False
            self._skipped = 0
        if len(self.points) >= self._capacity:
            self._thin()
        self.points.append(point)
        return True

    def whole(self) -> list[CurvePoint]:
        """The points kept, ending with the latest."""
        if self.latest is None or [self.latest] == self.points[-1:]:
            return list(self.points)
        return [*self.points, self.latest]

    def _thin(self) -> None:
        points = self.points
        gains = [i for i in range(1, len(points)) if points[i].best < points[i - 1].best]
        plain = [i for i in range(1, len(points)) if points[i].best >= points[i - 1].best]
        if len(gains) > len(plain):
            # One for each equal ratio of evaluations, since curves are compared early and late.
            places = np.log1p([points[i].evaluations for i in gains])
            bands = ((places - places[0]) / (np.ptp(places) or 1) * (len(gains) // 2)).astype(int)
            gains = list(dict(zip(bands.tolist(), gains, strict=True)).values())
        else:
            plain = plain[1::2]
            self.stride *= 2
        self.points = [points[i] for i in sorted([0, *gains, *plain])]


class History:
    """Gathers the islands' points, and derives the overall curve from them."""

    def __init__(self, count: int) -> None:
        capacity = max(_FEWEST_ISLAND_POINTS, _POINTS_OF_ALL_ISLANDS // max(2, count))
        # Islands out of step improve in one order by the clock and in another by their counters.
        self.by_clock = False
        self._islands = [Curve(capacity) for _ in range(count)]
        self._overall = Curve(_OVERALL_POINTS)
        self._migrations = array("d")  # flat, because a long run has millions
        self._new_points: list[CurvePoint] = []
        self._unmerged: list[CurvePoint] = []
        self._merged_evaluations = [0] * count

    def add(self, update: IslandUpdate) -> None:
        curve = self._islands[update.end.island]
        for point in update.points:
            self._keep(curve, point)
        curve.latest = update.end
        for migration in (each for each in update.migrations if each.cost < INVALID):
            self._migrations.extend(migration)
        self._unmerged += update.points

    def latest(self, island: int) -> CurvePoint | None:
        return self._islands[island].latest

    def overall(self) -> CurvePoint | None:
        """All islands together, as of their last updates."""
        latest = [curve.latest for curve in self._islands if curve.latest is not None]
        if not latest:
            return None
        return CurvePoint(
            OVERALL,
            max(point.generation for point in latest),
            sum(point.evaluations for point in latest),
            sum(point.tabu_iterations for point in latest),
            max(point.seconds for point in latest),
            min(point.best for point in latest),
            _mean(latest),
            fmean([point.diversity for point in latest]),
        )

    def merge_curves(self) -> None:
        """Extend the overall curve over the points that have come since it was last extended."""
        points, self._unmerged = self._unmerged, []
        if (now := self.overall()) is None:
            return
        if not points:
            self._overall.latest = now
            return
        if len(self._islands) == 1:
            for point in points:
                self._keep(self._overall, point._replace(island=OVERALL))
            self._overall.latest = now
            return
        merged_total = sum(self._merged_evaluations)
        order = ("seconds",) if self.by_clock else ("generation", "evaluations", "island")
        points.sort(key=attrgetter(*order))
        known = {i: curve.latest for i, curve in enumerate(self._islands) if curve.latest}
        known |= {point.island: point for point in reversed(points)}
        for point in points:
            known[point.island], last = point, self._overall.latest
            if last is None or point.best < last.best:
                others = self._evaluations_of_others(point, merged_total, now.evaluations)
                gain = _overall_gain(point, point.evaluations + others, last)._replace(
                    mean=_mean(known.values()),
                    diversity=fmean([each.diversity for each in known.values()]),
                )
                self._keep(self._overall, gain)
        self._keep(self._overall, now)
        self._merged_evaluations = [c.latest.evaluations if c.latest else 0 for c in self._islands]

    def take_new(self) -> list[CurvePoint]:
        """The points that have been kept since the last call."""
        points, self._new_points = self._new_points, []
        return points

    def curve(self) -> list[CurvePoint]:
        return [point for curve in self._curves() for point in curve.whole()]

    def migrations(self) -> list[Migration]:
        rows = zip(*[iter(self._migrations)] * len(Migration._fields), strict=True)
        log = (
            Migration(int(epoch), int(when), seconds, int(source), int(to), int(span), bool(took))
            for epoch, when, seconds, source, to, span, took in rows
        )
        return sorted(log, key=attrgetter("generation", "destination"))  # not by who was quicker

    def to_arrays(self) -> Memory:
        self.merge_curves()
        return {
            "curve": np.array(self.curve(), np.float64).reshape(-1, len(CurvePoint._fields)),
            "bests": np.array([point.best for point in self.curve()], np.int64),  # Floats round.
            "strides": np.array([curve.stride for curve in self._curves()]),
            "migrations": np.array(self._migrations, np.float64),
        }

    def restore(self, arrays: Memory) -> None:
        """Take up what `to_arrays` gave. None of it counts as new."""
        bests = arrays.get("bests", arrays["curve"][:, CurvePoint._fields.index("best")]).tolist()
        for row, best in zip(arrays["curve"].tolist(), bests, strict=True):
            island, generation, evaluations, iterations, seconds, _, mean, diversity = row
            counts = int(island), int(generation), int(evaluations), int(iterations)
            curve = self._overall if island == OVERALL else self._islands[int(island)]
            curve.latest = CurvePoint(*counts, seconds, int(best), mean, diversity)
            curve.points.append(curve.latest)
        for curve, stride in zip(self._curves(), arrays["strides"].tolist(), strict=True):
            curve.stride = stride
        self._migrations.frombytes(arrays["migrations"].tobytes())
        self._merged_evaluations = [c.latest.evaluations if c.latest else 0 for c in self._islands]

    def _curves(self) -> list[Curve]:
        return [self._overall, *self._islands]

    def _keep(self, curve: Curve, point: CurvePoint) -> None:
        if curve.add(point):
            self._new_points.append(point)

    def _evaluations_of_others(self, point: CurvePoint, total_before: int, total_now: int) -> int:
        """Their count at `point`, taking all islands to have advanced in step since the merge."""
        before = self._merged_evaluations[point.island]
        now = (self._islands[point.island].latest or point).evaluations
        others_before, others_now = total_before - before, total_now - now
        gone = (others_now - others_before) * (point.evaluations - before) // max(1, now - before)
        return others_before + gone


def _mean(points: Collection[CurvePoint]) -> float:
    """Of the islands that have a valid schedule."""
    return fmean([point.mean for point in points if point.best < INVALID] or [INVALID])


def _overall_gain(point: CurvePoint, evaluations: int, last: CurvePoint | None) -> CurvePoint:
    """One island's improvement as an overall point. No axis may run backwards."""
    if last is None:
        return point._replace(island=OVERALL, evaluations=evaluations)
    return last._replace(
        generation=max(last.generation, point.generation),
        evaluations=max(last.evaluations, evaluations),
        seconds=max(last.seconds, point.seconds),
        best=point.best,
    )
