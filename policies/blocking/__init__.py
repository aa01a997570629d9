"""Shops without buffers, where a job keeps its machine until its next operation starts."""
