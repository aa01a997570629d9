"""The search for blocking shops."""
