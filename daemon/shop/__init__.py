"""The shop: a state machine that events drive. It does no I/O and reads no clock."""
