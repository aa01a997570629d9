"""One machine and a cost that sums over its jobs: a fast search, a bound, and a network."""
