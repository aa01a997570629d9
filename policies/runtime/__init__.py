"""What all compiled searches need: compilation, random numbers, budgets and cooling."""
