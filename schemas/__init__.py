"""The words: events, segments, policy and checkpoints, and the readers of files that hold them."""
