"""The *fix* stage: which operations keep their machine from the last plan."""
