"""From the rows to the two kinds of evidence: each run's means, and the covariation within runs."""
