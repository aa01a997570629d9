"""The models of events, segments, policy and checkpoints, and the readers of files that hold them."""
