import io
import zipfile

import pytest

from htga_ray.analysis.design import Design
from htga_ray.analysis.iohprofiler import iohprofiler_zip
from tests.analysis.studies import front_run, run

iohinspector = pytest.importorskip("iohinspector")


def loaded(records, folder):
    zipfile.ZipFile(io.BytesIO(iohprofiler_zip(Design(records)))).extractall(folder)
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    return manager


def test_iohprofilers_own_reader_finds_every_run_and_no_invented_point(tmp_path):
    curves = {
        ("../a b", "mk01"): [[(20, 60), (90, 41.5), (200, 41.5)], [(1, 70), (200, -3e-7)]],
        ("1/0", "mk01"): [[(30, 55), (200, 50)]],
        ("1/0", "注文.dat"): [[(40, 900), (200, 800)]],
    }
    records = [
        run(
            [(0, count, 0.1, y) for count, y in curve], {"variant": label}, instance=name, seed=seed
        )
        for (label, name), own in curves.items()
        for seed, curve in enumerate(own)
    ]
    manager, found = loaded(records, tmp_path), {}
    for row in manager.load(monotonic=False, include_meta_data=True).iter_rows(named=True):
        own = found.setdefault((row["algorithm_name"], row["function_name"]), {})
        own.setdefault(row["run_id"], []).append((row["evaluations"], row["raw_y"]))
    assert {key: [sorted(own[n]) for n in sorted(own)] for key, own in found.items()} == curves
    assert sorted(manager.overview["best_y"]) == [-3e-7, 41.5, 50, 800]
    assert not any(function.maximization for function in manager.functions)


def test_a_hypervolume_is_maximised(tmp_path):
    assert loaded([front_run([[20, 90], [30, 80]])], tmp_path).functions[0].maximization


def test_without_curves_there_is_no_export():
    assert iohprofiler_zip(Design([run(9, convergence=None)])) is None
