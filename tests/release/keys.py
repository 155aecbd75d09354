"""Every config key, experiment and command option of version 0.1.0."""

# No value is a default.
COMMON = {
    "instance": "shop.fjs",
    "format": "standard",
    "initial_schedule": "first.csv",
    "seed": 5,
    "islands.count": 3,
    "islands.topology": "two_way_ring",
    "islands.interval": 2,
    "islands.migrants": 2,
    "islands.selection": "tournament",
    "islands.replacement": "worst",
    "islands.synchronous": False,
    "islands.parameters": [{}, {"name": "tabu"}],
    "stop.seconds": 0.25,
    "stop.generations": 12,
    "stop.evaluations": 700,
    "stop.stagnation": 2,
    "stop.target": 5000,
    "ray.address": "local",
    "ray.num_cpus": 1,
    "tracking.uri": "sqlite:///runs.db",
    "tracking.experiment": "keys",
    "output.charts": False,
    "output.xlsx": True,
}
# What these were by default, before it became `auto`.
DEFAULTS = {
    "islands.topology": "ring",
    "islands.migrants": 1,
    "islands.selection": "best",
    "islands.replacement": "most_similar",
}
STUDY = {
    "study.instances": ["shop.fjs"],
    "study.seeds": [5],
    "study.variants": {"one": ["algorithm=tga"], "other": ["algorithm=ega"]},
    "study.only": ["one"],
    "study.report": "paper",
}
CHOICES = {
    "format": ["standard", "orlib", "taillard", "arcs", "json", "long", "wide"],
    "islands.count": ["auto"],
    "islands.topology": ["none", "ring", "two_way_ring", "torus", "fully_connected", "random"],
    "islands.selection": ["best", "random", "tournament"],
    "islands.replacement": ["most_similar", "worst", "random"],
}

_TABU = {
    "generation_iterations": 600,
    "workload_weight": 0.5,
    "arc_tenure": 9,
    "machine_tenure": 8,
    "operation_tenure": 2,
}
_HTGA = {
    "population": 30,
    "global_share": 0.3,
    "crossover_rate": 0.8,
    "two_point_share": 0.4,
    "taguchi_rate": 0.2,
    "mutation_rate": 0.02,
    "neighbourhood_rate": 0.1,
    "neighbourhood_genes": 4,
    "spacing": 0.1,
    "decoder": "append",
    "operator": {"_target_": "mine.blend", "_partial_": True},
}
_HTGA_TS = {"population": 4, "separation": 0.9, "patience": 1.5, "patience_growth": 0.01, **_TABU}
# An algorithm comes twice where one of its switches would hide another.
ALGORITHMS = {
    "htga OA": ("htga", {**_HTGA, "taguchi_ms": False}),
    "htga MS": ("htga", {**_HTGA, "taguchi_oa": False}),
    "htga off": ("htga", {**_HTGA, "taguchi": False}),
    "tga OA": ("tga", {**_HTGA, "taguchi": True, "taguchi_ms": False}),
    "tga MS": ("tga", {**_HTGA, "taguchi": True, "taguchi_oa": False}),
    "htga_ts OA": ("htga_ts", {**_HTGA_TS, "taguchi": True, "taguchi_ms": False}),
    "htga_ts MS": ("htga_ts", {**_HTGA_TS, "taguchi": True, "taguchi_oa": False}),
    "tabu": ("tabu", {"patience": 200, **_TABU}),
    "ega": (
        "ega",
        {
            "population": 40,
            "global_share": 0.2,
            "local_share": 0.5,
            "tournament": 2,
            "crossover_rate": 0.9,
            "mutation_rate": 0.03,
            "decoder": "append",
        },
    ),
}

# The number of variants in each bundled study. `tuning` is apart, as it needs Optuna.
EXPERIMENTS = {
    "islands": 8,
    "islands_quick": 8,
    "paper": 3,
    "paper_quick": 3,
    "taguchi_ablation": 8,
    "taguchi_ablation_quick": 8,
}

OPTIONS = {
    "run": "-m --multirun -c --cfg --resolve -p --package -cd --config-dir -cp --config-path "
    "-cn --config-name -i --info",
    "resume": "ray.address ray.num_cpus tracking.uri",
    "ui": "--tracking-uri --experiment --port --no-browser",
    "report": "--out --sweep --baseline --tracking-uri",
    "inspect": "--format --json",
    "verify": "--format --export --all",
    "instances": "--open --download --json",
    "generate": "--jobs --machines --operations --flexibility --durations --seed -o --out --force",
}
