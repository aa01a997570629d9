"""The shop as a constraint programme, solved by CP-SAT."""
