"""A second opinion on plans and segments. It imports only the schemas, and shares no code with planning.

`history`, with `job_events`, `floor`, `stops` and `supplies`, turns events into `facts`, which remember every
version of themselves. The modules named in `rules` hold one placement to them, and `capacity` and `materials`
all that share something; `plan` and `stream` decide when to ask. Where the events leave two readings open, a
placement passes if either allows it. Times are microseconds since the epoch.
"""
