"""From a foreign topic's records to events, by a jq mapping."""
