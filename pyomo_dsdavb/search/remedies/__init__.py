"""Private: what the strategy `hybrid` adds to the published descent."""
