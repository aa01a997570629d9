"""Planning with no log: a static instance, recorded events, and a copy of a live shop."""
