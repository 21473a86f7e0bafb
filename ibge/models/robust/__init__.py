"""The model for real experiments. `model.py` states it, and `fit.py` fits it."""
