"""What happens over time in a file of events, restated as events that all hold from its origin."""
