"""A joinery with due dates, colour changes, nights and an assembly; then a breakdown."""

import htga_ray


def joinery(breakdowns=()):
    model = htga_ray.Model("joinery")
    nights = [(day * 24 + 8, day * 24 + 24) for day in range(6)]
    saw = model.add_machine("Saw", down=[*nights, *breakdowns])
    router = model.add_machine("Router", down=nights)
    booth = model.add_machine("Booth", down=nights)
    bench = model.add_machine("Bench", down=nights)
    model.add_setups(booth, {("red", "white"): 1.5, ("white", "red"): 0.5})
    model.add_transport(booth, bench, 0.25)

    for name, colour, due, weight in (
        ("Table", "red", 26, 3),
        ("Cabinet", "white", 27, 1),
        ("Desk", "red", 32, 1),
        ("Shelf", "white", 28, 2),
    ):
        job = model.add_job(name, due=due, weight=weight)
        frame = model.add_operation(job, {saw: 2, router: 3}, name="Cut frame")
        model.add_operation(job, {saw: 1.5, router: 2}, name="Cut top", after=[])
        top = model.add_operation(
            job, {booth: 2}, name="Paint", family=colour, wait=3, pauses=False
        )
        model.add_operation(job, {bench: 2.5}, name="Assemble", after=[frame, top])
    return model.instance()


objective = ["weighted_tardiness", "makespan"]
plan = htga_ray.solve(joinery(), objective=objective, seconds=1)
print("Late at first:", plan.late_jobs)

# Two hours in, the saw breaks down until the next morning.
shop = joinery(breakdowns=[(2, 24)])
plan = htga_ray.solve(shop, objective=objective, initial=plan, now=2, seconds=1)
print("Late after the breakdown:", plan.late_jobs)
plan.plot_gantt("by_job.png", by="job")
htga_ray.write_shop(shop, "joinery.json")
