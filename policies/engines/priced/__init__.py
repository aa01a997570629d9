"""The search for a whole order book: short annealed windows, with machine prices to value all the rest."""
