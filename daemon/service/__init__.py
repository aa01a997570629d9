"""The running daemon: partitions of shops, solver workers and metrics."""
