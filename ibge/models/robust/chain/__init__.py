"""The sampler: Metropolis-Hastings on one or a few families at a time, with every true level integrated out."""
