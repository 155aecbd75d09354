"""Widening a sweep: each of its runs again with other values, less those that it has."""

import json
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from htga_ray.config.from_python import overrides_of
from htga_ray.config.grid import Label, require_few_enough
from htga_ray.config.overrides import Overrides, Setting, parse_overrides
from htga_ray.config.own_algorithm import SOURCE
from htga_ray.config.planner import Ask, Planner, as_typed
from htga_ray.config.schema import build
from htga_ray.config.study_section import StudySection
from htga_ray.config.values import Config, apply_setting, merged, value_at
from htga_ray.errors import InputError
from htga_ray.files.schedule_file import schedule_csv
from htga_ray.files.tables.entries import entries_of, option_text
from htga_ray.problem.instance import Instance
from htga_ray.studies.inputs import InputFiles, RunInput, read_input
from htga_ray.studies.plan import CONF_FOLDER, Plan, PlannedRun, check_folders, copy_of

_FIXED = re.compile(
    r"(experiment|ray|tracking|hydra(?!\.sweep\.subdir)|study\.(factors|array|confirmation|report))\b"
)
_SHARED = ("ray", "tracking")
# With an instance's numbers in their place, these do not change what a run finds.
_NO_IDENTITY = ("instance", "format", "columns", "output", *_SHARED)


class _Point(NamedTuple):
    settings: dict[str, Setting]
    variant: Label


def widened_runs(
    plan: Plan,
    folder: Path,
    overrides: Sequence[str],
    warn: Callable[[str], None],
    study: Config | None = None,
    instances: Mapping[str, Instance] | None = None,
    ask: Ask | None = None,
) -> list[PlannedRun]:
    """The plan's runs, and then those that it lacks, whose inputs are read into it.

    `study`, `instances` and `ask` are as for a `Planner`.
    """
    if not plan.is_sweep or plan.sweeper or plan.calibration:
        kind = "tuning" if plan.sweeper else "calibration" if plan.calibration else "single run"
        raise InputError(f"{folder} holds a {kind}, and only a sweep or a study can be extended")
    planner = Planner.of(plan, folder, warn, instances, ask)
    had = [_as_planned(planner, plan, number) for number in range(len(plan.runs))]
    section, wanted = _asked(planner, plan, overrides, study or {})
    for setting in (choice for each in planner.expanded(wanted) for choice in each.choices):
        if changed := _changed_file(plan, folder, setting, instances or {}):
            raise InputError(
                f"{changed} has changed since this sweep read it: to add it, give it another name"
            )
    points = _crossed(planner, _starts(planner, [p for p, _ in had], section, wanted), wanted)

    def planned(point: _Point, number: int, varying: Iterable[str] = ()) -> PlannedRun:
        return planner.plan_run(plan, number, [*point.settings.values()], varying, point.variant)

    every = {_identity(plan, run): (point, run) for point, run in had}
    earlier = len(every)
    for point in points:
        run = planned(point, len(plan.runs) + len(every) - earlier)
        every.setdefault(_identity(plan, run), (point, run))
    varying = _varying_keys(every.values())
    runs = [
        planned(point, number, [key for key in point.settings if key in varying[point.variant]])
        for number, (point, _) in enumerate([*had, *[*every.values()][earlier:]])
    ]
    # The earlier runs keep their names, but more may now set them apart.
    runs[: len(had)] = [run._replace(factors=runs[n].factors) for n, run in enumerate(plan.runs)]
    check_folders(replace(plan, runs=runs))
    return runs


def _as_planned(planner: Planner, plan: Plan, number: int) -> tuple[_Point, PlannedRun]:
    """A run of the plan, planned again. Where a default has changed, it keeps its own value."""

    def again(texts: Sequence[str]) -> tuple[_Point, PlannedRun]:
        settings = {key: each.choices[0] for key, each in _parsed(planner, texts).items()}
        today = planner.plan_run(plan, number, [*settings.values()], (), run.variant)
        return _Point(settings, run.variant), today

    run = plan.runs[number]
    point, today = again(run.overrides)
    own = {key: value for key, value in run.config.items() if key not in _SHARED}
    kept = [*_restoring(own, today.config)]
    return again([*run.overrides, *kept]) if kept else (point, today)


def _restoring(own: Config, today: Config, prefix: str = "") -> Iterator[str]:
    for key, value in own.items():
        if isinstance(value, dict) and isinstance(today.get(key), dict) and key != "objective":
            yield from _restoring(value, today[key], f"{prefix}{key}.")
        elif value != today.get(key) and not key.endswith(SOURCE):
            yield from overrides_of({prefix + key: value})
    if not prefix and "stability" not in own and own.get("now") is not None:
        yield "stability=0"  # Earlier releases planned freely.
    if prefix == "islands.":  # A report would take a key of a later release for a difference.
        yield from (f"~{prefix}{key}" for key in today if key not in own)


def _asked(
    planner: Planner, plan: Plan, overrides: Sequence[str], study: Config
) -> tuple[StudySection, Overrides]:
    """A study in which the plan's own variants have no overrides, and the keys for every run."""
    typed = {key: as_typed(each) for key, each in _parsed(planner, overrides).items()}
    if fixed := next(filter(_FIXED.match, typed), None):
        raise InputError(f"{fixed} cannot change when a sweep is extended")
    labels: Config = {run.variant: [] for run in plan.runs if run.variant is not None}
    config: Config = {"study": {"variants": labels}}
    for key in [key for key in typed if re.match(r"study\b", key)]:
        apply_setting(typed.pop(key).choices[0], config)
    section = build(StudySection, merged(config["study"], study), "study")
    return section, section.overrides() | typed


def _starts(
    planner: Planner, had: Sequence[_Point], study: StudySection, wanted: Overrides
) -> list[_Point]:
    """The points of the chosen variants. A new one has the settings that all others share."""
    texts: dict[Label, set[str]] = defaultdict(set)
    for settings, label in had:
        texts[label].update(each.text for each in settings.values())
    common = set.intersection(*texts.values())
    own = {key for point in had for key, each in point.settings.items() if each.text not in common}
    own -= {"instance", "seed"}
    if key := next((key for key in wanted if key in own), None):
        raise InputError(
            f"the variants differ in {key}, so their labels would no longer be true. Add a "
            f"variant instead, as in 'study.variants.NAME=[\"{wanted[key].choices[0].text}\"]'"
        )
    shared = [{key: each for key, each in p.settings.items() if key not in own} for p in had]
    variants = study.chosen_variants()
    starts = [point for point in had if point.variant in (None, *variants)]
    for label, overrides in variants.items():
        if overrides or label not in texts:
            bare = [_Point(settings, label) for settings in shared]
            starts += _crossed(planner, bare, _parsed(planner, overrides))
    return starts


def _crossed(planner: Planner, points: Sequence[_Point], overrides: Overrides) -> list[_Point]:
    """The points take turns, so that an extension which is cut short is still paired."""
    distinct: dict[object, _Point] = {}
    for point in points:
        rest = frozenset(each.text for key, each in point.settings.items() if key not in overrides)
        distinct.setdefault((point.variant, rest), point)
    choices = [override.choices for override in planner.expanded(overrides)]
    require_few_enough(len(distinct) * math.prod(map(len, choices)))
    return [
        _Point(settings | {each.key: each for each in choice}, label)
        for choice in product(*choices)
        for settings, label in distinct.values()
    ]


def _parsed(planner: Planner, texts: Iterable[str]) -> Overrides:
    return parse_overrides(texts, planner.composer.loader)


def _changed_file(
    plan: Plan, folder: Path, setting: Setting, given: Mapping[str, Instance]
) -> str | None:
    """The file that this names, if the plan's copy would stand in for one that now differs."""
    key, name = setting.key, str(setting.value)
    if os.path.isfile(copy := folder / CONF_FOLDER / (option := f"{key}/{name}.yaml")):
        originals = (Path(own, option) for own in plan.config_source[1:] if own)
        original = next(filter(Path.is_file, originals), None)
        return str(original) if original and copy_of(original) != copy.read_bytes() else None
    if key not in InputFiles._fields or not (name in given or os.path.exists(name)):
        return None
    for source in {run.source for run in plan.runs if run.config.get(key) == name}:
        columns = option_text(entries_of(name)) if key == "columns" else source.columns
        with suppress(InputError):  # Another of its files is gone.
            if columns != source.columns or not _is_same(source, plan.inputs[source], given):
                return name
    return None


def _is_same(source: InputFiles, saved: RunInput, given: Mapping[str, Instance]) -> bool:
    def content(each: RunInput) -> tuple[str, bytes]:
        schedule = each.begun.earlier if each.begun else each.initial
        return each.instance.fingerprint, schedule_csv(schedule) if schedule else b""

    return content(read_input(source, given, lambda _: None)) == content(saved)


def _identity(plan: Plan, run: PlannedRun) -> str:
    config = {key: value for key, value in run.config.items() if key not in _NO_IDENTITY}
    config = json.loads(json.dumps(config), parse_float=_number)
    shop = plan.inputs[run.source].instance.fingerprint
    return json.dumps([shop, run.variant, config], sort_keys=True)


def _number(text: str) -> float:
    """`stop.seconds=2` and `stop.seconds=2.0` are the same budget."""
    return int(number) if (number := float(text)).is_integer() else number


def _varying_keys(runs: Collection[tuple[_Point, PlannedRun]]) -> dict[Label, set[str]]:
    """Within each variant. A key that some runs set to its default does not vary."""
    keys = {key for point, _ in runs for key in point.settings}
    texts, values = defaultdict(set), defaultdict(set)
    for (point, run), key in product(runs, keys):
        texts[run.variant, key].add(key in point.settings and point.settings[key].text)
        values[run.variant, key].add(repr(value_at(run.config, key)))
    varying = defaultdict(set)
    for label, key in texts:
        if len(texts[label, key]) > 1 and len(values[label, key]) > 1:
            varying[label].add(key)
    return varying
