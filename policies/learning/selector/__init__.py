"""The selector's network, its examples and its training."""
