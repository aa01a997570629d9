"""The searches for the plain makespan."""
