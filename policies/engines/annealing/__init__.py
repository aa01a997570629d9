"""Simulated annealing for any objective and every constraint of a shop with buffers."""
