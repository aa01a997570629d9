"""What is different in a shop without buffers."""
