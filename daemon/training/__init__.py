"""Where the networks' examples come from: generated shops, and recorded events."""
