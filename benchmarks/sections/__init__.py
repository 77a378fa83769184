"""One module for each section. Its `measure(bench)` runs what is missing and returns Markdown."""
