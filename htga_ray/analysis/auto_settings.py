"""What the settings at `auto` became. Two variants can both say `auto` and yet differ in it."""

from collections import defaultdict

from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.variants import Variant, natural_order

AUTO = "auto"


class AutoSettings:
    """For each key that some run chose, the values that all runs really had.

    `differing` are the keys in which runs on one instance differ. In those that are `confounding`,
    that is more than one of them having no use for the key.
    """

    def __init__(self, design: Design) -> None:
        keys = sorted({key for run in design.used for key in run.chosen})
        self._values: dict[tuple[str, Variant], dict[InstanceRuns, set[str]]] = defaultdict(dict)
        on_instance: dict[tuple[str, InstanceRuns], set[str]] = defaultdict(set)
        for instance in design.instances:
            for variant, cell in instance.cells.items():
                given = {key: text for key, text in variant.settings.items() if text != AUTO}
                had = [given | run.chosen for run in cell.values()]
                for key in keys:
                    self._values[key, variant][instance] = own = {one.get(key, "") for one in had}
                    on_instance[key, instance] |= own
        self.differing = sorted({key for (key, _), own in on_instance.items() if len(own) > 1})
        used = {case: own - {""} for case, own in on_instance.items()}
        self.confounding = sorted({key for (key, _), own in used.items() if len(own) > 1})

    def summary(self, key: str, variant: Variant, instance: InstanceRuns | None = None) -> str:
        """Such as "4 to 7", over all instances by default. Empty if the key had no value."""
        own = self._values.get((key, variant), {})
        found = own.get(instance, set()) if instance else set[str]().union(*own.values())
        values = sorted(found - {""}, key=natural_order)
        if len(values) > 2 and all(map(str.isdecimal, values)):
            return f"{values[0]} to {values[-1]}"
        return " or ".join(values)
