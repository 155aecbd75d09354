import csv
import io
import math

from htga_ray.analysis.export import TEXT, ReportTable
from htga_ray.analysis.latex import latex

TABLE = ReportTable(
    "variants",
    {"=Name": TEXT, "Value": ".1f"},
    [["=1+1", -2.25], ["[a_b] & $x$|\n<i>\\end", math.nan], ["Fräse", 1 / 3]],
    shared="100% true",
)


def test_csv_runs_no_formula_and_keeps_numbers():
    assert list(csv.reader(io.StringIO(TABLE.csv()))) == [
        ["'=Name", "Value"],
        ["'=1+1", "-2.25"],
        ["[a_b] & $x$|\n<i>\\end", ""],
        ["Fräse", "0.3333333333333333"],
    ]


def test_markdown_keeps_a_name_in_its_cell():
    assert r"| \[a\_b\] \& \$x\$\| \<i\>\\end |  |" in TABLE.markdown().splitlines()


def test_latex_runs_no_command_from_a_name():
    lines = latex(TABLE).splitlines()
    name = r"{[}a\_b{]} \& \$x\$\textbar{} \textless{}i\textgreater{}\textbackslash{}end"
    assert name + r" &  \\" in lines
    assert r"\caption{Variants}\label{tab:variants}" in lines
    assert r"The settings that vary. All variants share: 100\% true.\par}" in lines[-2]
