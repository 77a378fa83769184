"""Measurements of speed and memory, and the problems that they use."""
