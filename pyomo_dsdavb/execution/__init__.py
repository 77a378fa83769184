"""Private: where evaluations run, and the journal that records them."""
