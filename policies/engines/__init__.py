"""The *solve* stage: engines that optimise a window."""
