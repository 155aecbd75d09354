"""The operators as resources: who fills each post when, and which posts a step can take."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from typing import Any

from htga_ray.errors import quote_all
from htga_ray.files.tables.advice import argument_for
from htga_ray.files.tables.building.downtime import Calendar, Span
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.posts import Person, Post, Task, Timeline, posts_of, union
from htga_ray.files.tables.building.skills import Skills
from htga_ray.problem.model import Model

_MOST_NAMED = 4  # People whose lost skills each get a warning.


class Crew:
    def __init__(
        self,
        tasks: Iterable[Task],
        skills: Skills,
        calendar: Calendar,
        machines: Machines,
        ledger: Ledger,
    ) -> None:
        """`tasks` are all that the routings have. The calendar has been laid out."""
        self._calendar, self._machines, self._ledger = calendar, machines, ledger
        self._timeline = line = Timeline(calendar.all_spans(), calendar.end)
        self._able = {task: skills.able(task) for task in tasks}
        for person in skills.people:
            person.hours = line.outside(calendar.off.get(person.name, []))
        self._usual = usual = {n: line.outside(calendar.off.get(n, [])) for n in machines.names}
        self._without_setter = defaultdict[str, set[Task]](set)  # by post
        staffed = defaultdict[str, int](int)
        for task, people in self._able.items():
            for person in people:
                person.tasks.add(task)
            if not task.is_setup:
                hours = union(each.hours for each in people) if people else line.always
                staffed[task.machine] |= usual[task.machine] & hours
        self._posts = posts_of(
            skills.people, staffed, joined=ledger.mapping.setting("posts") != "false"
        )
        self._doers = {task: [p for p in self._posts if task in p.tasks] for task in self._able}
        self._there = {
            post: {who: line.outside(calendar.down[who.name]) for who, _ in post.places}
            for post in self._posts
        }
        self._open = {name: line.outside(calendar.down[name]) for name in machines.names}
        for post in self._posts:
            self._one_at_a_time(post)
        for names, span in calendar.overtime:
            self._call_in(names, span)
        self._closed = self._close_to_the_unskilled()
        self._check_staff()
        self._warn_of_posts(skills.people)
        self._warn_of_overtime()

    def posts_for(self, task: Task) -> list[str]:
        return [_name(post) for post in self._doers[task]]

    def posts_with_setter(self, task: Task) -> list[str]:
        """Any other would wait for ever, as a setup needs the operator and the setter at once."""
        setters = self._doers[Task(task.machine, is_setup=True)]
        hours = self._usual[task.machine] & union(post.hours for post in setters)
        found = []
        for post in self._doers[task]:
            if any(who.hours & hours for who, _ in post.places if task in who.tasks):
                found.append(_name(post))
            else:
                self._without_setter[post.name].add(task)
        if self._doers[task] and not found:
            raise self._ledger.mapping.of("operators")[0].table.error(
                f"setups at {self._centres([task])} need an operator and a setter "
                f"({quote_all(post.name for post in setters)}) at once, but their shifts never "
                "meet; change a shift, or let the operators there set up alone"
            )
        return found

    def warn_of_setters(self) -> None:
        if idle := self._without_setter:
            self._ledger.warn(
                f"no setter works in the hours of {quote_all(idle)}, who therefore get no step "
                f"with a setup at {self._centres(set[Task]().union(*idle.values()))}"
            )

    def closed(self, machine: str) -> list[Span]:
        """When it stands still besides, as its posts are filled by people who cannot run it."""
        return self._timeline.spans(self._closed.get(machine, 0))

    def add_to(self, model: Model) -> None:
        line, exact = self._timeline, self._ledger.times.exact
        for post in self._posts:
            away: dict[str, Any] = {
                who.name: [(exact(a), exact(b)) for a, b in line.spans(line.always & ~there)]
                for who, there in self._there[post].items()
            }
            model.add_resource(_name(post), people=away)

    def _one_at_a_time(self, post: Post) -> None:
        """Where one stays on into the next one's shift, the post is the next one's."""
        own, taken = self._there[post], 0
        for who in own:
            others = union(own[each] & each.hours for each in own if each is not who)
            own[who] &= ~(others | taken)
            taken |= own[who]

    def _call_in(self, names: list[str], span: Span) -> None:
        """For a machine's overtime, until as many posts are filled as there are machines."""
        hours = self._timeline.within([span])
        for task in (task for task in self._able if task.machine in names):
            posts, wanted = self._doers[task], hours & self._open[task.machine]
            alike = sum(self._doers.get(task._replace(machine=name)) == posts for name in names)
            filled = [post for post in posts if not wanted & ~self._skilled(post, task)]
            for post in (each for each in posts if each not in filled):
                lacking = wanted & ~self._skilled(post, task)
                if task.is_setup or len(filled) >= alike:
                    lacking &= union(self._there[post].values())
                self._fill(post, task, lacking, span)
                filled += [post] * (not wanted & ~self._skilled(post, task))

    def _fill(self, post: Post, task: Task, hours: int, span: Span) -> None:
        """With those whose shift lies at that time of day, or else nearest to it."""
        own, calendar, line = self._there[post], self._calendar, self._timeline
        people = [who for who in own if task in who.tasks]
        usual = {who: calendar.hours_around(who.name, span) for who in people}
        people.sort(key=lambda who: min((_gap(span, each) for each in usual[who]), default=0))
        offers = [(who, line.within(usual[who])) for who in people]
        for who, offer in offers + [(who, line.always) for who in people]:
            taken = hours & offer & line.outside(calendar.absences(who.name))
            for rival in (each for each in post.tasks - who.tasks if not each.is_setup):
                taken &= ~(self._skilled(post, rival) & self._open[rival.machine])
            for other in (each for each in own if each is not who and own[each] & taken):
                own[other] &= ~taken
                self._ledger.warn(
                    f"for the overtime of {self._centres([task])} on {calendar.day_of(span[0])}, "
                    f"{who.name} takes the place of {other.name}, who gets no work in those hours"
                )
            own[who] |= taken
            hours &= ~taken

    def _skilled(self, post: Post, task: Task) -> int:
        return union(there for who, there in self._there[post].items() if task in who.tasks)

    def _close_to_the_unskilled(self) -> dict[str, int]:
        closed = defaultdict[str, int](int)
        for task, posts in self._doers.items():
            for post in posts:
                unskilled = union(self._there[post].values()) & ~self._skilled(post, task)
                closed[task.machine] |= unskilled & self._open[task.machine]
        return closed

    def _centres(self, tasks: Iterable[Task]) -> str:
        names = (
            "setups" if task.is_setup else task.skill or self._machines.centre(task.machine)
            for task in tasks
        )
        return quote_all(sorted(set(names)))

    def _check_staff(self) -> None:
        warn = self._ledger.warn
        if alone := [task for task, able in self._able.items() if not able]:
            warn(f"nobody has the skill for {self._centres(alone)}, so that needs no operator")
        for task, able in self._able.items():
            hours = union(self._skilled(post, task) for post in self._doers[task])
            if able and not hours & self._open[task.machine]:
                who = quote_all(each.name for each in able)
                raise self._ledger.mapping.of("operators")[0].table.error(
                    f"{task.machine} needs one of {who}, but never works in their hours"
                )

    def _warn_of_posts(self, people: list[Person]) -> None:
        warn, usual, losses = self._ledger.warn, self._usual, {}
        for person in people:
            posts = [post for post in self._posts if person in self._there[post]]
            spare = person.tasks.difference(*(post.tasks for post in posts))
            if lost := [task for task in spare if person.hours & usual[task.machine]]:
                losses[person.name] = posts[0].name, self._centres(lost)
        for name, (post, centres) in [*losses.items()][:_MOST_NAMED]:
            warn(
                f"{name} takes turns in the post {post}, so that work passes from shift to shift, "
                f"and is therefore not planned for {centres}"
            )
        if others := [*losses][_MOST_NAMED:]:
            advice = argument_for({"posts": ["false"]})
            warn(
                f"{quote_all(others, 3)} also cannot use all their skills in their posts. To keep "
                f"every skill, and let work wait for the one who began it, add {advice}"
            )
        if waiting := [
            task
            for task, posts in self._doers.items()
            if not task.is_setup and not self._ledger.mapping.setting("posts")
            if len(hours := {post.hours & usual[task.machine] for post in posts} - {0}) > 1
            if union(hours) not in hours and not all(a & b for a, b in combinations(hours, 2))
        ]:
            warn(
                f"work at {self._centres(waiting)} may wait for the one who began it, as the "
                "shifts' skills differ too much to share a post"
            )

    def _warn_of_overtime(self) -> None:
        warn, line = self._ledger.warn, self._timeline
        for names, span in self._calendar.overtime:
            tasks = [t for t, own in self._doers.items() if own and t.machine in names]
            if unused := [
                task
                for task in tasks
                if not task.is_setup
                and (hours := line.within([span]) & self._open[task.machine])
                and not hours
                & ~self._closed[task.machine]
                & union(self._skilled(post, task) for post in self._doers[task])
            ]:
                day = self._calendar.day_of(span[0])
                warn(f"nobody is free for the overtime of {self._centres(unused)} on {day}")


def _name(post: Post) -> str:
    return post.name.replace(";", ",")


def _gap(a: Span, b: Span) -> Any:
    return max(a[0], b[0]) - min(a[1], b[1])
