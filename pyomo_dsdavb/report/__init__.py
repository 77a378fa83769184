"""Private: the progress log, the summary, JSON, plots and the HTML report."""
