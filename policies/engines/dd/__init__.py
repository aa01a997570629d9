"""Decision diagrams over the order of the operations."""
