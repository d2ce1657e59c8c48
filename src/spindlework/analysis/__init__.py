"""Numbers derived from events: epoch tables, measures and agreement."""
