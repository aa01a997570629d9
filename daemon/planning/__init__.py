"""The planning loop for one shop: repair at once, optimise when there is time, commit what is due."""
