"""The published methods, one module each, and the parts that they share."""
