"""Whole runs, of the command or from Python, beside those of an earlier commit."""
