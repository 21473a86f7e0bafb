"""Parameters that were sampled together with the networks, as the robust model's are."""

from typing import NamedTuple

import numpy as np


class Drawn(NamedTuple):
    """All on the dataset's scale."""

    coefficients: np.ndarray  # for each entry of the families: an arc's slope, or a shift's size
    intercepts: np.ndarray  # samples × variables
    noise: np.ndarray  # likewise: its variance
    mean_variances: np.ndarray  # conditions × variables: of the measured means, given their replicates
