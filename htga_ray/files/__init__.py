"""Reading and writing instances and schedules; the benchmarks; the generator."""
