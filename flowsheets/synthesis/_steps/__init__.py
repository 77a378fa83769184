"""Private: the ways to separate one stream. Each estimates its cost, and writes its units."""
