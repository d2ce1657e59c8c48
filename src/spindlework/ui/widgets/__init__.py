"""A small immediate-mode widget set on one matplotlib figure. It knows nothing of recordings or reviews."""
