"""A simulated factory, for experiments, demonstrations and training."""
