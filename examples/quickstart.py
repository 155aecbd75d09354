"""Solve the bundled shop, and save its schedule and charts in the current folder."""

import htga_ray

instance = htga_ray.read("example")
result = htga_ray.solve(instance, generations=30)

print(result)
print(result.to_dataframe().head())
result.to_csv("schedule.csv")
result.plot_gantt("gantt.html")
result.plot_convergence("convergence.png")
