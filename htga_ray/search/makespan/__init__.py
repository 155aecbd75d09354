"""The makespan engine: tabu search on heads and tails, with its windows and soft annealing."""
