"""Hydra's `key=value` overrides, with file names taken as they were typed."""

import os
import re
import shlex
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import (
    Glob,
    IntervalSweep,
    Override as HydraOverride,
    Quote,
    QuotedString,
)
from hydra.errors import HydraException

from htga_ray.errors import InputError
from htga_ray.tracking.settings import without_credentials

# Far more than one driver can run, and few enough to refuse a slip like `range(1e9)` at once.
MAX_RUNS = 100_000

_FILE_KEYS = {"instance", "initial_schedule"}
_FOLDER_KEYS = {"hydra.run.dir", "hydra.sweep.dir"}
_TEXT_KEYS = _FILE_KEYS | _FOLDER_KEYS | {"tracking.uri", "tracking.experiment", "ray.address"}
_KEYWORDS = {"true", "false", "null", "inf", "nan"}
_SWEEP_FUNCTION = re.compile(r"(choice|glob|sort|shuffle)\(.*\)")


class Verbatim(str):
    """Text in which `${...}` is no interpolation."""


class Setting(NamedTuple):
    """One value for one key."""

    key: str
    value: Any
    text: str  # as Hydra would take it

    @property
    def deletes(self) -> bool:
        return self.text.startswith("~")


class Override(NamedTuple):
    """An override as typed, and the values it stands for. An interval lists its two ends."""

    key: str
    text: str
    choices: list[Setting]
    is_sweep: bool
    is_interval: bool = False


Overrides = dict[str, Override]


def override_of(choices: list[Setting]) -> Override:
    key = choices[0].key
    text = f"{key}={','.join(choice.text.partition('=')[2] for choice in choices)}"
    return Override(key, text, choices, is_sweep=len(choices) > 1)


def verbatim(key: str, text: str) -> Setting:
    return Setting(key, Verbatim(text), f"{key}={quoted(text)}")


def quoted(text: str) -> str:
    """`text` as a value in an override."""
    if re.fullmatch(r"[A-Za-z_/][\w/.:-]*", text, re.ASCII) and text.lower() not in _KEYWORDS:
        return text
    return QuotedString(text, Quote.double).with_quotes()


def parse_overrides(
    arguments: Iterable[str], loader: ConfigLoader | None = None
) -> dict[str, Override]:
    """The overrides by key, in order. Where a key comes twice, the last one holds.

    Their texts are what gets shown and saved, so only their values keep any credentials.
    """
    parser = OverridesParser.create(loader)
    overrides = (
        _as_text(argument) or _by_hydras_grammar(argument, parser) for argument in arguments
    )
    return {override.key: _without_credentials(override) for override in overrides}


def _without_credentials(override: Override) -> Override:
    choices = [
        choice._replace(text=without_credentials(choice.text)) for choice in override.choices
    ]
    return override._replace(text=without_credentials(override.text), choices=choices)


def _as_text(argument: str) -> Override | None:
    """Hydra's grammar refuses brackets, accents and `=`, and reads `007` as 7. Names have them."""
    key, _, text = argument.lstrip("+").partition("=")
    if key == "columns" and text[:1] not in ("", "'", '"') and text != "null":
        return Override(key, argument, [verbatim(key, text)], is_sweep=False)
    if key not in _TEXT_KEYS or not text:
        return None
    if key in _FILE_KEYS and os.path.lexists(os.path.expanduser(text)):
        return Override(key, argument, [verbatim(key, text)], is_sweep=False)
    if text == "null" or text[0] in "'\"" or _SWEEP_FUNCTION.fullmatch(text):
        return None
    if key in _FILE_KEYS and re.search(r""",\s*['"]""", text):
        return None
    if "${" in text:
        setting = Setting(key, text, f"{key}={quoted(text)}")
        return Override(key, argument, [setting], is_sweep=False)
    names = [name.strip() for name in text.split(",")] if key in _FILE_KEYS else [text]
    return Override(key, argument, [verbatim(key, name) for name in names], is_sweep=len(names) > 1)


def _by_hydras_grammar(argument: str, parser: OverridesParser) -> Override:
    try:
        (parsed,) = parser.parse_overrides([argument])
        key = parsed.get_key_element().lstrip("+~")
        if not parsed.is_sweep_override():
            return Override(key, argument, [_setting(key, parsed)], is_sweep=False)
        if key == "instance" and isinstance(patterns := parsed.value(), Glob):
            if patterns.exclude:
                raise InputError("instance=glob(...) cannot exclude: list the patterns you want")
            return Override(key, argument, [verbatim(key, name) for name in patterns.include], True)
        choices = _sweep_choices(key, parsed)
    except HydraException as error:
        raise InputError(_how_to_write(without_credentials(argument), error)) from None
    return Override(key, argument, choices, is_sweep=True, is_interval=parsed.is_interval_sweep())


def _sweep_choices(key: str, parsed: HydraOverride) -> list[Setting]:
    sweep = parsed.value()
    if isinstance(sweep, IntervalSweep):
        values: list[Any] = [sweep.start, sweep.end]
    else:
        values = list(islice(parsed.sweep_iterator(), MAX_RUNS + 1))
    if not 1 <= len(values) <= MAX_RUNS:
        raise InputError(f"{parsed.input_line} must have from 1 to {MAX_RUNS:,} values")
    return [_setting(key, replace(parsed, _value=value)) for value in values]


def _setting(key: str, parsed: HydraOverride) -> Setting:
    value = parsed.value()
    if parsed.is_delete():
        return Setting(key, None, parsed.get_key_element())
    if key in _FILE_KEYS and isinstance(value, str) and os.path.lexists(value):
        return verbatim(key, value)
    text = parsed.get_value_element_as_str()
    return Setting(key, value, f"{parsed.get_key_element()}={text}")


def _how_to_write(argument: str, error: HydraException) -> str:
    key, equals, value = argument.partition("=")
    if not equals:
        example = shlex.quote(f"instance={argument}")
        return f"'{argument}' is not KEY=VALUE. To solve that instance, write {example}"
    cause = str(error).strip().splitlines()[0]
    example = shlex.quote(f"{key}={quoted(value)}")
    return f"cannot read {argument}: {cause}\nIf the value is text, write {example}"
