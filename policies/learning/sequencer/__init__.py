"""The sequencer's network, its examples and its training."""
