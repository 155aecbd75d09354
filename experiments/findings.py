"""The tests of docs/results/findings.md, from the runs in experiments/results/.

python -m experiments.findings

It searches nothing. The studies kept each run's final value and no curve, so runs are compared as
they ended: at their time limit, or earlier as optimal.
"""

from pathlib import Path

from experiments.rows import RESULTS, read_rows
from htga_ray.analysis import tables
from htga_ray.analysis.baselines import choose_pairs
from htga_ray.analysis.calibration import tables as calibration_tables
from htga_ray.analysis.calibration.analysis import CalibrationAnalysis
from htga_ray.analysis.calibration.record import RECORD_FILE, read_record
from htga_ray.analysis.comparison import analyse
from htga_ray.analysis.design import Design
from htga_ray.analysis.effects_figure import effects_figure
from htga_ray.analysis.export import ReportTable
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

FIGURE = Path(__file__).parents[1] / "docs/figures/taguchi_effects.png"
# Each study's baseline. In the ablation, each algorithm has its own.
STUDIES = {"taguchi_ablation": None, "paper_rivals": "HTGA"}


def record_of(row: dict[str, str]) -> RunRecord:
    algorithm, _, step = row["variant"].partition(", ")
    params = {key: row[key] for key in ("instance", "variant", "seed")} | {"algorithm": algorithm}
    params["algorithm.taguchi"] = "false" if step == "Taguchi off" else "true"
    metrics = {names.MAKESPAN: float(row["makespan"])}
    return RunRecord(row["folder"], None, row["folder"], names.FINISHED, params, {}, metrics)


def study_tables(study: str) -> tuple[list[ReportTable], bytes]:
    """With the figure of its effects."""
    design = Design([*map(record_of, read_rows(RESULTS / study / "summary.csv"))])
    pairs = choose_pairs(design.variants, STUDIES[study])
    analysis = analyse(design, pairs)
    makers = tables.tests_table, tables.instance_tests_table, tables.ranks_table
    figure = effects_figure(analysis, pairs, design.measure)
    return [make(design, analysis) for make in makers], figure.files["png"]


def confirmation_tables(study: str) -> list[ReportTable]:
    path = RESULTS / study / RECORD_FILE
    analysis = CalibrationAnalysis(read_record(path.read_bytes(), path))
    makers = calibration_tables.confirmation_table, calibration_tables.instance_confirmation_table
    return [make(analysis) for make in makers]


def main() -> None:
    found = {study: confirmation_tables(study) for study in ("calibration_ega", "calibration_htga")}
    found["paper_rivals"], _ = study_tables("paper_rivals")
    found["taguchi_ablation"], figure = study_tables("taguchi_ablation")
    FIGURE.write_bytes(figure)
    for study, own in found.items():
        for table in own:
            (RESULTS / study / f"{table.name}.csv").write_text(table.csv().replace("\r\n", "\n"))
            print(f"## {study}: {table.title}\n\n{table.markdown()}")


if __name__ == "__main__":
    main()
