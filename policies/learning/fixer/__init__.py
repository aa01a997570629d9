"""The fixer's network, its examples and its errors."""
