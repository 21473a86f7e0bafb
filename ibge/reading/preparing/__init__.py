"""The steps from a user's tables to an experiment. `ibge.reading.experiment.read_experiment` runs them in order."""
