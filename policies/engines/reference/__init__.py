"""Published exact and classic methods, to compare with. They learn no new constraint."""
