"""How much a default search loses against a far longer one, and against stricter limits."""
