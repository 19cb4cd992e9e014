"""`hushmm serve`: one file for each protocol, what they share, and the page."""
