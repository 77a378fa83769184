"""Workers that are fresh interpreters, and how their work gets to them."""
