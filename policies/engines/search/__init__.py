"""Compiled local search: tabu search for plain makespan, annealing for everything else."""
