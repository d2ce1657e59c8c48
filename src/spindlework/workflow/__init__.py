"""Sessions, reviews and their steps, recipes and the saved file."""
