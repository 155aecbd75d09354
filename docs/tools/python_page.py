"""The reference of the public names, from their signatures and Google-style docstrings."""

import inspect
import re
from pathlib import Path
from textwrap import dedent
from typing import Any

import griffe

import htga_ray
from docs.tools.page import Page, markdown, paragraphs
from htga_ray.search.algorithm import Algorithm

_GROUPS = {
    "Shops": "read Model Instance write_shop",
    "Solving": "solve Result Schedule read_schedule FrontPoint Status promise Promise",
    "Studies": "study Experiment Report Calibration StudyStatus load_experiment "
    "resume extend status archive rerun upload",
    "Algorithms and settings": "HtgaTs Tabu Htga Ega Pso PsoTs IslandSettings RaySettings",
    "Your own code": "Metaheuristic bounded IslandView Batch ScheduleView Evaluator",
    "Errors": "HtgaError InputError NoScheduleError InfeasibleError",
}
# Only the package itself uses these, and any member of an algorithm but its fields and `_HOOKS`.
_INTERNAL = {
    *("NoScheduleError.of", "NoScheduleError.reason", "InfeasibleError.reason"),
    *("IslandSettings.interval_for", "IslandSettings.count_on", "RaySettings.remote_address"),
}
_HOOKS = {f"Metaheuristic.{name}" for name in ("multi_objective", "start", "ask", "tell")}
_RESULT = re.compile(r"(?ms)^(Returns|Yields):\n(.*?)(?=^\S|\Z)")
_WIDTH = 80


def python_page() -> Page:
    page = Page("Python reference", "the docstrings in htga_ray/")
    page.add(
        "Import any of these names from `htga_ray`. "
        "For a first look, see [Using Python](../researchers/python.md)."
    )
    folder = Path(htga_ray.__file__).parents[1]
    package = griffe.load("htga_ray", search_paths=[folder], allow_inspection=False)
    for group, names in _GROUPS.items():
        page.add(f"## {group}")
        for name in names.split():
            page.add(f"### {name}")
            _add_object(page, name, getattr(htga_ray, name), package[name].final_target)
    if ungrouped := set(vars(htga_ray)["__all__"]).difference(*map(str.split, _GROUPS.values())):
        raise LookupError(f"add {', '.join(sorted(ungrouped))} to _GROUPS in {__file__}")
    return page


def _add_object(page: Page, name: str, value: Any, source: Any) -> None:
    sections = _sections(source)
    page.add(page.described(name, sections.get("text")))

    # A class that documents no arguments is one that users are given, and do not make.
    shown = source.is_function or "parameters" in sections
    parameters = _parameters(value) if shown else []
    if shown:
        page.add_code("python", _signature(name, parameters))
    arguments = _entries(source, "parameters")
    names = [parameter.name for parameter in parameters]
    _add_list(
        page, "Arguments", {n: page.described(f"{name}({n})", arguments.get(n)) for n in names}
    )

    members = {
        key: member
        for key, member in source.members.items()
        if source.is_class and key not in names and _is_public(name, value, key)
    }
    attributes = _entries(source, "attributes")
    for key, member in members.items():
        if member.is_attribute:
            attributes.setdefault(key, member.docstring.value if member.docstring else "")
    described = {key: page.described(f"{name}.{key}", text) for key, text in attributes.items()}
    _add_list(page, "Attributes", described)

    # Not from griffe's sections, which take all before a colon in the first line for a type.
    for kind, text in _RESULT.findall(source.docstring.value if source.docstring else ""):
        page.add(f"**{kind}:** {paragraphs(dedent(text).strip())}")
    errors = sections.get("raises", [])
    _add_list(page, "Raises", {str(e.annotation): markdown(e.description) for e in errors})
    if "admonition" in sections:  # This is what griffe makes of "Example:".
        page.add_code("pycon", sections["admonition"].description)

    for key, member in members.items():
        if member.is_function:
            page.add(f"#### {name}.{key}".replace("__", r"\_\_"))
            _add_object(page, f"{name}.{key}", getattr(value, key), member)


def _is_public(name: str, owner: type, key: str) -> bool:
    if issubclass(owner, Algorithm):
        return f"{name}.{key}" in _HOOKS
    return key == "__call__" or not (key.startswith("_") or f"{name}.{key}" in _INTERNAL)


def _sections(source: Any) -> dict[str, Any]:
    if not source.docstring:
        return {}
    parsed = source.docstring.parse("google", warnings=False)
    texts = [section.value for section in parsed if section.kind.value == "text"]
    return {section.kind.value: section.value for section in parsed} | {"text": "\n\n".join(texts)}


def _entries(source: Any, kind: str) -> dict[str, str]:
    """What the docstring says of each name. Arguments may be described in a base class."""
    bases = source.mro() if source.is_class and kind == "parameters" else []
    return {
        name: item.description
        for each in [*reversed(bases), source]
        for item in _sections(each).get(kind, [])
        for name in item.name.split(", ")
    }


def _parameters(value: Any) -> list[inspect.Parameter]:
    """Without annotations, which name private aliases and print differently in each Python."""
    found = inspect.signature(value).parameters.values()
    return [each.replace(annotation=each.empty) for each in found if each.name != "self"]


def _signature(name: str, parameters: list[inspect.Parameter]) -> str:
    texts = [str(parameter).replace("'", '"') for parameter in parameters]
    kinds = [parameter.kind for parameter in parameters]
    if inspect.Parameter.KEYWORD_ONLY in kinds:
        texts.insert(kinds.index(inspect.Parameter.KEYWORD_ONLY), "*")
    line = f"{name}({', '.join(texts)})"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {text}," for text in texts), ")"])


def _add_list(page: Page, title: str, entries: dict[str, str]) -> None:
    if entries:
        lines = (f"- `{name}`: {' '.join(text.split())}" for name, text in entries.items())
        page.add(f"**{title}**", "\n".join(lines))
