"""What is drawn along the time axis."""
