"""The search for the weighted tardiness of a small shop without setups or calendars."""
