"""Reports on paper: their LaTeX compiled by pdflatex, and their page printed by Chromium."""

import csv
import re
import shutil
import subprocess
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from playwright.sync_api import expect

from htga_ray import Calibration
from htga_ray.analysis.export import MEAN, TEXT, ReportTable
from htga_ray.analysis.latex import latex
from tests.analysis.calibration.test_planted_effects import made_up, planted
from tests.analysis.studies import OFF, ON, front_run, grid, reported, run, sweep

AWKWARD = [
    *(r"\input{secret} 50% & $x_1^2$ #1 ~{", "[a]*--``b''<|>\"", "Fräse ą þ 注文 λ \U0001f600"),
    *("W" * 150, "a long name " * 200),
]


def installed(program):
    return shutil.which(program) or pytest.skip(f"{program} is not installed")


def text_of(pdf):
    command = [installed("pdftotext"), "-layout", pdf, "-"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def compiled(folder, options="a4paper"):
    """The text of an article with every table in `folder`, which must leave a clean log."""
    names = [path.stem for path in sorted(folder.glob("*.tex"))]
    body = "".join(rf"See \ref{{tab:{name}}}. \input{{{name}}}" + "\n\n" for name in names)
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs}}"
    (folder / "article.ltx").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    for _ in range(2):
        command = [installed("pdflatex"), "-interaction=nonstopmode", "article.ltx"]
        status = subprocess.run(command, cwd=folder, capture_output=True).returncode
    log = (folder / "article.log").read_text(errors="replace")
    assert re.findall(r"(?m)^(?:!|Overfull|Missing character|LaTeX Warning).*", log) == []
    assert status == 0
    return text_of(folder / "article.pdf")


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """Many variants with awkward names, and values that are all different."""
    labels, values = [*AWKWARD, *(f"variant {n}" for n in range(17))], iter(range(700001, 800000))
    shared = {f"algorithm.setting_{n}": "some_value_or_other" for n in range(150)}
    records = [
        run(next(values), shared | {"variant": label}, instance=name, convergence=None)
        for name in (*AWKWARD[:2], "mk01")
        for label in labels
    ]
    failed = run(
        None, shared | {"variant": labels[0]}, status="FAILED", tags={"htga.error": "x/" * 900}
    )
    return reported([*records, failed], tmp_path_factory.mktemp("wide"))


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    Calibration(made_up([3] * 13, planted)).write_report(folder)
    return folder


def values_in(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return [row["Best"] for row in csv.DictReader(file)]


@pytest.mark.parametrize("options", ["a4paper", "a4paper,12pt,twocolumn"])
def test_wide_tables_with_awkward_names_fit_and_lose_no_value(wide, options):
    text = compiled(wide, options)
    # Each stands twice side by side, and in the results as the best, mean and worst.
    assert min(text.count(value) for value in values_in(wide)) >= 5
    for words in (r"\input{secret}", "50%", "[6CE8][6587]", "(continued)"):
        assert words in text


def test_a_calibrations_tables_fit(calibration):
    assert "Analysis of variance" in compiled(calibration)


def test_the_tables_of_a_grid_of_fronts_and_of_the_paper_fit(tmp_path):
    levels = {"islands.count": (1, 4), "islands.topology": ("ring", "fully_connected")}
    history = b"island,generation,evaluations,best,diversity\n0,0,9,5,0.5\n1,0,9,6,0.4\n"
    records = grid(levels, lambda count, _, seed: 99999.5 + count * seed, seeds=3, parent="s")
    records += [sweep("s", {"study.report": "paper"}), front_run([[20, 90], [30, 80]])]
    text = compiled(reported(records, tmp_path, lambda run_id, name: history))
    for title in ("Speed-up", "Diversity and takeover", "Pareto fronts", "Table 2 of the paper"):
        assert f": {title}" in text


def test_a_table_of_many_pages_keeps_every_row_under_its_heading(tmp_path):
    rows = [[f"shop{n // 7}", "variant", n + 0.25] for n in range(3000)]
    table = ReportTable("chosen", {"Instance": TEXT, "Variant": TEXT, "Value": MEAN}, rows)
    (tmp_path / "chosen.tex").write_text(latex(table))
    text = compiled(tmp_path)
    assert re.findall(r"(\d+)\.25", text) == [*map(str, range(3000))]
    assert len(re.findall(r"Value\s+shop\d+", text)) == text.count("(continued)") + 1 > 52


def test_best_values_are_bold_and_marks_are_the_findings_of_their_instance(tmp_path):
    rng = np.random.default_rng(0)
    shifts = {"gains": -20, "loses": 20, "ties": 0}
    records = [
        run(200 + seed + shift * (params is ON), params, seed=seed, instance=name, convergence=None)
        for name, shift in shifts.items()
        for params in (OFF, ON)
        for seed in rng.permutation(8).tolist()
    ]
    source = (reported(records, tmp_path) / "results.tex").read_text()
    lines = re.sub(r"\\makebox\[\w+\]\[l\]\{(\S*)\}", r"\1", source).splitlines()
    rows = [line.split(" & ")[:3] for line in lines if line.startswith("taguchi")]
    assert rows == [
        ["taguchi=false", "200", "203.50"],
        ["taguchi=true", r"\textbf{180}", r"\textbf{183.50}\textsuperscript{+}"],
        ["taguchi=false", r"\textbf{200}", r"\textbf{203.50}"],
        ["taguchi=true", "220", r"223.50\textsuperscript{$-$}"],
        ["taguchi=false", r"\textbf{200}", r"\textbf{203.50}"],
        ["taguchi=true", r"\textbf{200}", r"\textbf{203.50}"],
    ]
    assert "as worse, than taguchi=false" in source


@pytest.mark.parametrize("report", ["wide", "calibration"])
def test_the_page_links_to_each_of_its_files(report, request, browser):
    folder, page = request.getfixturevalue(report), browser.new_page()
    page.goto((folder / "report.html").as_uri())
    links = page.locator(".files a").evaluate_all("links => links.map(link => link.href)")
    files = {str(path) for path in folder.glob("[!.]*") if path.stem not in ("article", "report")}
    assert {unquote(urlparse(link).path) for link in links} == files


def test_in_mlflows_frame_the_files_are_named_and_not_linked(calibration, in_sandbox):
    _, frame = in_sandbox((calibration / "report.html").read_text(encoding="utf-8"))
    expect(frame.locator(".files a").first).to_have_text("report/runs.csv")
    expect(frame.locator(".files a[href]")).to_have_count(0)


def test_the_page_prints_whole(wide, browser, tmp_path):
    # Letter paper on its side, less the margins. A wider page would be shrunk, or cut.
    page = browser.new_page(viewport={"width": 965, "height": 700})
    page.goto((wide / "report.html").as_uri())
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 965
    page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    text = text_of(tmp_path / "report.pdf")
    assert min(text.count(value) for value in values_in(wide)) >= 5
