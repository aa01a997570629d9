"""The *select* stage: which operations form the window."""
