"""What a step holds besides its machine: an operator, the setter, and tools."""

from collections import defaultdict
from typing import Any

from htga_ray.errors import quote_all
from htga_ray.files.tables.building.crew import Crew
from htga_ray.files.tables.building.downtime import Calendar, Span
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.loads import Loads
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.options import Option
from htga_ray.files.tables.building.posts import Task
from htga_ray.files.tables.building.routes import Step
from htga_ray.files.tables.building.skills import Skills
from htga_ray.files.tables.building.tools import Tools
from htga_ray.files.tables.column import folded
from htga_ray.problem.clock import SECONDS_IN
from htga_ray.problem.model import Model


class Needs:
    def __init__(
        self,
        steps: list[Step],
        to_do: list[Step],
        loads: Loads,
        calendar: Calendar,
        machines: Machines,
        ledger: Ledger,
    ) -> None:
        """`steps` are those of all routings, and `to_do` has one for each open step of an order."""
        self._ledger, self._machines, self._calendar = ledger, machines, calendar
        self._tools = Tools(ledger, len(machines.names))
        self._held = {step: self._tools.needs(step) for step in to_do}
        ledger.enter(c for each in ledger.mapping.of("routing") for c in each["tool"])
        self._attended = set(machines.names) - loads.capacity.keys()
        self._unattended = dict[str, None]()
        self._crew = None
        if not machines.people:
            return
        skills = Skills(machines, ledger)
        self._unattended = {name: None for name in loads.capacity if skills.able(Task(name))}
        self._set_up = skills.set_up(self._setups(to_do))
        tasks = {self._task(step, name): None for step in steps for name in self._options(step)}
        tasks |= {Task(t.machine, is_setup=True): None for t in tasks if t.machine in self._set_up}
        self._crew = Crew(tasks, skills, calendar, machines, ledger)

    def closed(self, machine: str) -> list[Span]:
        return self._crew.closed(machine) if self._crew else []

    def add_to(self, model: Model) -> None:
        if self._crew:
            self._crew.add_to(model)
        self._tools.add_to(model, self._calendar.down)

    def of(self, step: Step, durations: dict[str, Any]) -> tuple[dict[str, Any], list[Any]]:
        """Its durations, each for the posts that can run it there, and what else it needs."""
        needs: list[Any] = [*self._held.get(step, ())]
        if needs and (alone := durations.keys() - self._attended):
            self._unattended |= dict.fromkeys(sorted(alone))
            needs = []
        if not (crew := self._crew):
            return durations, needs
        options = {m: own for m, own in self._options(step).items() if m in durations}
        posts = {name: crew.posts_for(self._task(step, name)) for name in options}
        set_up = [name for name, own in options.items() if name in self._set_up and own.setup]
        if set_up and len(options) == len(durations):
            each = [crew.posts_for(Task(name, is_setup=True)) for name in set_up]
            setters = [post for post in each[0] if all(post in own for own in each)]
            # A setter who runs the machine needs nobody else to set it up.
            if not all(posts[name] and {*posts[name]} <= {*setters} for name in set_up):
                if not setters:
                    raise step.error("no one setter works in the hours of all these machines")
                posts |= {name: crew.posts_with_setter(self._task(step, name)) for name in set_up}
                time = max(options[name].setup for name in set_up)
                needs.append({"any": setters, "for": self._ledger.times.exact(time, quietly=True)})
                if not setters[1:]:
                    posts = {
                        m: [p for p in own if p not in setters] or own for m, own in posts.items()
                    }
        return {m: dict.fromkeys(posts.get(m, ()), t) or t for m, t in durations.items()}, needs

    def warn(self) -> None:
        if self._crew:
            self._crew.warn_of_setters()
        if self._unattended:
            self._ledger.warn(
                "loads and outside work run unattended, so they hold no operator and no tool: "
                + quote_all(self._unattended)
            )

    def _options(self, step: Step) -> dict[str, Option]:
        """By machine, for those that somebody could attend."""
        members = self._machines.members
        options = sorted(step.options.values(), key=lambda each: -len(members(each.machine)))
        return {m: own for own in options for m in members(own.machine) if m in self._attended}

    def _task(self, step: Step, machine: str) -> Task:
        return Task(machine, folded(step.value(self._ledger, "skill", self._ledger.text) or ""))

    def _setups(self, steps: list[Step]) -> dict[str, list[float]]:
        """Those of each work centre, in minutes."""
        found, minutes = defaultdict(list), SECONDS_IN[self._ledger.times.unit or "minutes"] / 60
        for step in steps:
            for name, option in [*self._options(step).items()][:1]:
                if option.setup:
                    found[self._machines.centre(name)].append(float(option.setup) * minutes)
        return found
