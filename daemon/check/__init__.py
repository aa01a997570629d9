"""A second opinion on plans and segments. It imports only the schemas, and shares no code with planning.

`history`, with `job_events`, `floor` and `stops`, turns events into `facts`, which remember every version of
themselves. The rules in `demands`, `reports`, `timing` and `sequence` hold one placement to them; `plan` and
`stream` decide when to ask. Where the events leave two readings open, a placement passes if either allows it.
Times are microseconds since the epoch.
"""
