"""Dynamic programming over partial schedules, pruned by constraint propagation."""
