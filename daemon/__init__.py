"""The service: shop state, the planning loop, solver workers, HTTP, metrics and the command line."""
