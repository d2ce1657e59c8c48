"""Array functions, and the one mechanism that applies them to long signals."""
