"""Private: the searches. They ask for evaluations and are told results; NumPy only."""
