"""Watch a short search, then let another algorithm go on from its schedule."""

import htga_ray


def show(status: htga_ray.Status) -> None:
    print(f"{status.seconds:5.2f} s  generation {status.generations}  makespan {status.makespan}")


instance = htga_ray.read("example")
first = htga_ray.solve(instance, "tga", generations=10, progress=show)
second = htga_ray.solve(instance, stagnation=10, initial=first, progress=show)
print(f"From {first.makespan} to {second.makespan}: {second.stop_reason}")
