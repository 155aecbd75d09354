"""A user's program, written against the manual of version 0.1.0. It writes files where it runs."""

import os
import pickle
import signal
import socket
from pathlib import Path

import numpy as np
import pandas as pd
from PIL.Image import Image

from htga_ray import (
    Ega,
    Htga,
    HtgaError,
    HtgaTs,
    InputError,
    Instance,
    IslandSettings,
    RaySettings,
    Result,
    Schedule,
    Status,
    Tabu,
    read,
    read_schedule,
    solve,
)

COLUMNS = ["job", "operation", "machine", "start", "end"]
JOBS = {
    "Table": [{"Saw": 1.5}, {"Lathe": 2, "Router": 2.5}],
    "Chair": [{"Saw": 0.5, "Router": 1}, {"Lathe": 1.25}],
}
TABU = {
    "generation_iterations": 200,
    "workload_weight": 0.5,
    "arc_tenure": 10,
    "machine_tenure": 10,
    "operation_tenure": 2,
}


def instances():
    rows = [
        (job, step, machine, duration)
        for job, route in JOBS.items()
        for step, options in enumerate(route, 1)
        for machine, duration in options.items()
    ]
    long = pd.DataFrame(rows, columns=["job", "operation", "machine", "duration"])
    wide = long.pivot(index=["job", "operation"], columns="machine", values="duration")
    long.to_csv("shop.csv", index=False)
    for instance in (
        Instance.from_lists(JOBS),
        Instance.from_lists(list(JOBS.values()), name="mine", machines=["Lathe", "Router", "Saw"]),
        Instance.from_dataframe(long, name="mine"),
        Instance.from_dataframe(wide.reset_index()),
        read("shop.csv"),
        read(source=Path("shop.csv"), format="long"),
        pickle.loads(pickle.dumps(read("shop.csv"))),
    ):
        assert isinstance(instance, Instance)
        result = solve(instance, generations=2)
        assert result.lower_bound <= result.makespan == 4
        assert isinstance(result.schedule.instance, Instance)
        assert result.schedule.end.max() == 4 * instance.time_scale


def errors():
    assert issubclass(InputError, HtgaError)
    assert issubclass(InputError, ValueError)
    for mistake in (
        lambda: read("no such file.csv"),
        lambda: Instance.from_lists([[{"Saw": -1}]]),
        lambda: read_schedule(read("example"), "no such file.csv"),
        lambda: solve(read("example"), "simplex"),
        lambda: solve(read("example"), Htga(taguchi="false")),
        lambda: Ega(population=1),
    ):
        try:
            mistake()
        except InputError:
            continue
        raise AssertionError("a mistake went unnoticed")


def algorithms():
    example = read("example")
    taguchi = {"taguchi": True, "taguchi_oa": False, "taguchi_ms": True}
    genetic = {"population": 10, "crossover_rate": 1, "mutation_rate": 0.1, "decoder": "append"}
    configured = [
        HtgaTs(population=3, separation=0.2, patience=1, patience_growth=0, **taguchi, **TABU),
        Tabu(patience=100, **TABU),
        Ega(global_share=0.2, local_share=0.2, tournament=2, **genetic),
        Htga(
            global_share=0.2,
            two_point_share=0.5,
            taguchi_rate=0.2,
            neighbourhood_rate=0.2,
            neighbourhood_genes=np.int64(4),
            spacing=0,
            operator=None,
            **taguchi,
            **genetic,
        ),
    ]
    for algorithm in ["htga_ts", "htga", "tga", "ega", "tabu", *configured, configured]:
        result = solve(instance=example, algorithm=algorithm, generations=2, seed=1)
        assert (result.stop_reason, result.generations) == ("generations", 2)
    assert set(result.convergence()["island"]) == {-1, 0, 1, 2, 3}


def limits():
    example = read("example")
    for limit, value in {
        "seconds": 0.1,
        "generations": 3,
        "evaluations": 500,
        "stagnation": 2,
        "target": 1000,
    }.items():
        assert solve(example, "htga", **{limit: value}).stop_reason == limit


def islands():
    example = read("example")
    for count in (1, 3, "auto"):
        assert solve(example, "tga", generations=1, islands=count).generations == 1
    settings = IslandSettings(
        count=3,
        topology="fully_connected",
        interval=2,
        migrants=2,
        selection="tournament",
        replacement="worst",
        synchronous=True,
    )
    log = solve(example, "tga", generations=3, islands=settings).migrations()
    assert len(log) == 3 * 2 * 2
    assert {"epoch", "generation", "source", "destination", "makespan", "accepted"} <= set(log)


def plug_ins():
    shapes = set()

    def blend(keys, makespans, rng):
        shapes.add((keys.shape, makespans.shape))
        child = keys[makespans.argmin()].copy()
        child[0] = (child[0] + rng.choice(keys)[0]) / 2
        return [child]

    def star(count, rng):
        assert isinstance(rng, np.random.Generator)
        return [(island, 0) for island in range(1, count)]

    result = solve(
        read("example"),
        Htga(population=8, operator=blend),
        islands=IslandSettings(count=3, topology=star, interval=1),
        generations=3,
    )
    assert shapes == {((8, 2, len(result.to_dataframe())), (8,))}
    assert set(result.migrations()["destination"]) == {0}


def progress():
    seen = []

    def stop(status):
        seen.append(status)
        raise StopIteration

    result = solve(read("example"), "htga", seconds=600, progress=stop)
    status = seen[0]
    assert isinstance(status, Status)
    assert status.makespan >= result.makespan
    assert status.generations <= result.generations
    assert 0 < status.evaluations <= result.evaluations
    assert status.seconds > 0
    assert 0 <= status.fraction < 1

    def press_ctrl_c(status):
        if not pressed:
            pressed.append(status)
            os.kill(os.getpid(), signal.SIGINT)

    pressed = []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    result = solve(read("example"), "htga", seconds=600, progress=press_ctrl_c)
    assert result.stop_reason == "interrupted"


def results():
    example = read("example")
    result = solve(example, generations=2)
    assert isinstance(result, Result)
    assert result.evaluations > result.tabu_iterations == 2 * 2 * 5000
    assert 0 <= result.seconds_to_best <= result.search_seconds

    table, schedule = result.to_dataframe(), result.schedule
    assert isinstance(schedule, Schedule)
    assert list(table)[:5] == COLUMNS
    assert table["machine"].tolist() == [str(machine + 1) for machine in schedule.machine]
    assert table["start"].tolist() == schedule.start.tolist()
    assert table["end"].max() == schedule.end.max() == result.makespan
    curves = result.convergence()
    assert {"generation", "evaluations", "tabu_iterations", "mean", "diversity"} <= set(curves)
    assert curves["best"].min() == result.makespan

    result.to_csv(path="schedule.csv")
    result.to_excel(path="schedule.xlsx")
    for name in ("schedule.csv", "schedule.xlsx"):
        saved = read_schedule(instance=example, path=name)
        assert saved.start.tolist() == schedule.start.tolist()
    for initial in (result, saved):
        assert solve(example, "tga", generations=1, initial=initial).makespan <= result.makespan

    for plot in (result.plot_gantt, result.plot_convergence):
        assert isinstance(plot(), Image)
        assert isinstance(plot(path=f"{plot.__name__}.png"), Image)
        assert Path(f"{plot.__name__}.png").read_bytes().startswith(b"\x89PNG")
    assert isinstance(result.plot_gantt("gantt.html"), Image)
    assert "<script" in Path("gantt.html").read_text()


def on_ray():
    example = read("example")
    on_threads = solve(example, "htga", generations=3, ray=False).to_dataframe()
    for ray in (True, RaySettings(address="local", num_cpus=1)):
        assert solve(example, "htga", generations=3, ray=ray).to_dataframe().equals(on_threads)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        try:
            solve(example, "htga", generations=3, ray=f"127.0.0.1:{unused.getsockname()[1]}")
        except HtgaError:
            return
    raise AssertionError("no cluster listens at that address")


if __name__ == "__main__":
    for part in (
        instances,
        errors,
        algorithms,
        limits,
        islands,
        plug_ins,
        progress,
        results,
        on_ray,
    ):
        part()
