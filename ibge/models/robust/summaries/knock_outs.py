"""The level of a variable that is knocked out, and so measured at the end of its range or not at all."""

from dataclasses import replace

import numpy as np

from ibge.models.robust import defaults
from ibge.models.robust.summaries.summary import Summary


def with_knock_outs_placed(summary: Summary) -> Summary:
    """Each starts at the level that, by covariation, gives the run's clear responses. A chain would be slow to find it.

    Where that is the measured constant, the constant is no limit of the instrument, and is taken as exact.
    """
    means, extra = summary.means.copy(), summary.extra_variances.copy()
    variances = summary.covariance.diagonal()
    for run, variable in np.argwhere(summary.knocked_out):
        errors, measured = np.sqrt(variances / summary.worths[run]), summary.means[run, variable]
        moved = (np.abs(summary.means[run]) > defaults.CLEAR * errors) & ~summary.knocked_out[run]
        slopes = (
            summary.covariance[moved, variable] / (variances - summary.counting_variances)[variable] / errors[moved]
        )
        precision, limit = 1 / max(extra[run, variable], 1e-12), summary.limits[run, variable]
        level = (slopes @ (summary.means[run, moved] / errors[moved]) + precision * measured) / (
            slopes @ slopes + precision
        )
        if summary.silenced[run, variable] and abs(level - measured) < defaults.SAME_LEVEL * abs(measured):
            extra[run, variable] = 0
        else:
            means[run, variable] = level if level * limit >= limit**2 else limit
    return replace(summary, first_means=means, extra_variances=extra)
