"""A report's tables as DataFrames. The methods of `Experiment` describe their columns."""

import json
from collections.abc import Sequence

import pandas as pd

from htga_ray.analysis import tables
from htga_ray.analysis.comparison import Comparison
from htga_ray.analysis.design import Design
from htga_ray.analysis.external_results import ExternalResult
from htga_ray.analysis.fronts import points_table

_RUN_KEYS = ["run_id", "instance", "variant", "seed"]


def runs(design: Design) -> pd.DataFrame:
    table = tables.runs_table(design, design.used, _parsed)
    return table.to_dataframe().drop(columns=["status", "use"])


def curves(design: Design) -> pd.DataFrame:
    rows = [
        (run.id, int(generation), int(evaluations), *rest)
        for run in design.used
        for generation, evaluations, *rest in zip(*(run.convergence or ()), strict=True)
    ]
    value = design.measure if design.measure in ("makespan", "hypervolume") else "objective_value"
    columns = ["run_id", "generation", "evaluations", "seconds", value]
    return runs(design)[_RUN_KEYS].merge(pd.DataFrame(rows, columns=columns))


def fronts(design: Design) -> pd.DataFrame:
    return runs(design)[_RUN_KEYS].merge(points_table(design).to_dataframe().drop(columns="seed"))


def results(design: Design, external: Sequence[ExternalResult]) -> pd.DataFrame:
    table = tables.results_table(design, external).to_dataframe()
    return table.rename(columns={"gap_from": "reference", "which_is": "reference_kind"})


def tests(design: Design, comparisons: Sequence[Comparison], per_instance: bool) -> pd.DataFrame:
    make = tables.per_instance_table if per_instance else tables.comparisons_table
    table = make("tests_per_instance" if per_instance else "tests", design, comparisons)
    frame = table.to_dataframe().rename(columns={"equal": "view"})
    return frame.replace({"view": {tables.FINAL: "final"}})


def _parsed(setting: str) -> str | float | None:
    """MLflow keeps parameters as text. Lists stay so, since pandas cannot group by them."""
    try:
        value = json.loads(setting)
    except ValueError:
        return setting
    return setting if isinstance(value, list | dict) else value
