"""A simulated factory, for trials, demonstrations and training."""
