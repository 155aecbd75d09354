"""Joins people who work at different hours into posts, so that work passes from shift to shift."""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations
from operator import or_
from typing import NamedTuple

from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.downtime import Span
from htga_ray.problem.details import IN_TURN


class Timeline:
    """Holds a set of times as a number, with a bit for each stretch between two given moments."""

    def __init__(self, spans: Iterable[Span], end: Number) -> None:
        exact = {float(time): time for span in (*spans, (0, end)) for time in span}
        self._keys = sorted(key for key in exact if 0 <= key <= float(end))  # Fractions are slow.
        self._moments = [exact[key] for key in self._keys]
        self.always = (1 << len(self._moments) - 1) - 1

    def within(self, spans: Iterable[Span]) -> int:
        ends = ([bisect_left(self._keys, float(time)) for time in span] for span in spans)
        return union((1 << until) - (1 << since) for since, until in ends) & self.always

    def outside(self, spans: Iterable[Span]) -> int:
        return self.always & ~self.within(spans)

    def spans(self, times: int) -> list[Span]:
        edges = enumerate(reversed(f"{times ^ times << 1:b}"))
        moments = [self._moments[at] for at, bit in edges if bit == "1"]
        return [*zip(moments[::2], moments[1::2], strict=True)]


def union(times: Iterable[int]) -> int:
    return reduce(or_, times, 0)


class Task(NamedTuple):
    """What a person may be needed for."""

    machine: str
    skill: str = ""  # if it is not that of running the machine
    is_setup: bool = False


@dataclass(eq=False)
class Person:
    name: str
    places: int  # the machines tended at once
    hours: int = 0  # the usual ones, on a timeline
    tasks: set[Task] = field(default_factory=set)


@dataclass(eq=False)
class Post:
    """One place of each of its people."""

    places: list[tuple[Person, int]]
    able: set[Task]  # One of them can do these,
    unable: set[Task]  # and one who is there in the machine's hours cannot do these.
    hours: int

    def __post_init__(self) -> None:
        self.tasks = self.able - self.unable

    @property
    def name(self) -> str:
        return IN_TURN.join(
            each.name + f" ({place + 1})" * bool(place) for each, place in self.places
        )

    def joined(self, other: "Post") -> "Post":
        places = sorted(self.places + other.places, key=lambda each: each[0].hours & -each[0].hours)
        able, unable = self.able | other.able, self.unable | other.unable
        return Post(places, able, unable, self.hours | other.hours)


def posts_of(people: list[Person], staffed: dict[str, int], *, joined: bool) -> list[Post]:
    """Those with the most tasks in common are joined first. No task loses an hour by it.

    `staffed` has the hours in which each machine can work. Nothing here depends on the orders'
    quantities, on absences or on overtime, so the posts stay the same from day to day.
    """
    posts = dict(enumerate(_places(people, staffed)))
    doers = defaultdict[Task, set[Post]](set)
    for post in posts.values():
        for task in post.tasks:
            doers[task].add(post)
    queue, count = sorted(_pairs(posts, combinations(posts, 2) if joined else ())), len(posts)
    while queue:
        *_, first, second = heapq.heappop(queue)
        if first not in posts or second not in posts:
            continue
        pair = {posts[first], posts[second]}
        both = posts[first].joined(posts[second])
        if any(
            post.hours & staffed[task.machine] & ~union(each.hours for each in doers[task] - pair)
            for post in pair
            for task in post.tasks - both.tasks
        ):
            continue
        for task in both.able:
            doers[task] = doers[task] - pair | ({both} if task in both.tasks else set())
        del posts[first], posts[second]
        others, posts[count] = [*posts], both
        for entry in _pairs(posts, ((other, count) for other in others)):
            heapq.heappush(queue, entry)
        count += 1
    return sorted(posts.values(), key=lambda p: min((people.index(who), n) for who, n in p.places))


def _places(people: list[Person], staffed: dict[str, int]) -> Iterator[Post]:
    """Whoever tends two machines still sets up only one at a time."""
    tasks = {task for person in people for task in person.tasks}
    for person in people:
        for place in range(person.places):
            able = {task for task in person.tasks if not (place and task.is_setup)}
            unable = {task for task in tasks - able if person.hours & staffed[task.machine]}
            if able:
                yield Post([(person, place)], able, unable, person.hours)


def _pairs(
    posts: dict[int, Post], pairs: Iterable[tuple[int, int]]
) -> Iterator[tuple[int, int, int, int]]:
    """Those that could be joined. They sort by the tasks that they share, and that they lose."""
    for first, second in pairs:
        a, b = posts[first], posts[second]
        if a.hours and b.hours and not a.hours & b.hours and (shared := a.tasks & b.tasks):
            yield -len(shared), len(a.tasks & b.unable) + len(b.tasks & a.unable), first, second
