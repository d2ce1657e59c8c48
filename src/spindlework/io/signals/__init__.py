"""Recordings in formats other than EDF and Spike2."""
