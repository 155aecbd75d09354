"""Run the islands as Ray actors: on the cluster at RAY_ADDRESS, or else on a private one."""

import htga_ray

instance = htga_ray.read("example")
on_ray = htga_ray.solve(instance, "htga", generations=50, ray=True)
on_threads = htga_ray.solve(instance, "htga", generations=50)

print(on_ray)
print("Same schedule as on threads:", on_ray.to_dataframe().equals(on_threads.to_dataframe()))
