"""Describe a shop in Python, in two ways. Durations are in hours."""

import pandas as pd

import htga_ray

# Each job is a list of operations, and each operation says how long its machines would take.
from_lists = htga_ray.Instance.from_lists(
    {
        "Table": [{"Saw": 1.5}, {"Lathe": 2, "Router": 2.5}, {"Booth": 1}],
        "Chair": [{"Saw": 0.5, "Router": 1}, {"Lathe": 1.25}, {"Booth": 0.75}],
    }
)

from_table = htga_ray.Instance.from_dataframe(
    pd.DataFrame(
        [
            ("Table", 1, "Saw", 1.5),
            ("Table", 2, "Lathe", 2),
            ("Table", 2, "Router", 2.5),
            ("Table", 3, "Booth", 1),
            ("Chair", 1, "Saw", 0.5),
            ("Chair", 1, "Router", 1),
            ("Chair", 2, "Lathe", 1.25),
            ("Chair", 3, "Booth", 0.75),
        ],
        columns=["job", "operation", "machine", "duration"],
    )
)

for instance in (from_lists, from_table):
    result = htga_ray.solve(instance, generations=20)
    print(f"Done in {result.makespan} hours; no schedule takes less than {result.lower_bound}.")

print(result.to_dataframe())
result.to_excel("schedule.xlsx")
