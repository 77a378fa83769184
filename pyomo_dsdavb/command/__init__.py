"""Private: what the subcommands of `hybrid-dsda` do."""
