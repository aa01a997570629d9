"""A second opinion on plans and segments. It imports only the schemas, and shares no code with planning.

`history` turns events into `facts`, which remember every version of themselves. The rules in `demands`,
`timing` and `sequence` hold one placement to them; `plan` and `stream` decide when to ask.
Times are microseconds since the epoch.
"""
