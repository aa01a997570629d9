"""The mathematics: a `Problem` of arrays in, a `Plan` out. No clock of the shop, socket or event."""
