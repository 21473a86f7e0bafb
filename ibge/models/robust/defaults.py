"""The robust model's constants, each with its reason. None is set per dataset."""

import numpy as np

# What an ablation can leave out
PARTS = frozenset(
    {"transforms", "weights", "imputation", "count_noise", "measurement_error"}
    | {"factors", "shared_noise", "offsets", "drift", "worth"}
)

# From rows to summaries
PASSES = 6  # over the rows: two to find the wild ones, and the rest for the counts' means to settle
WILD_ROW = 4.0  # robust standard deviations of a row's log distance, beyond which its weight falls
WINSOR = 12.0  # squared standard deviations, at which a value stops adding to the spread that rows are judged by
FEWEST_SILENT_ROWS = 3  # before a constant or missing variable counts as knocked out
BY_CHANCE = 1e-3  # a run that is constant or empty more rarely than this is no accident
LINEAR_FOLD = np.log(10)  # a gene that falls further than tenfold is off, and how much further matters little
LEAST_FOLD = np.log(2)  # but it has at least halved
SAME_LEVEL = 0.2  # the share by which a constant may differ from the level that its responses suggest, and be exact
COUNT_VARIANCES = (0.02, 1.0)  # the range of log-scale variances for which a count's residual is shaped

# Scales
SCALE_ROWS = 6000  # are enough to choose one
TRIMMED = 0.04  # of the rows, so that wild ones do not choose
SLIGHT_GAIN, CLEAR_GAIN = 0.005, 0.08  # in log likelihood per row: a skewness of about 0.25, and of 1
LEAST_GAIN = 6.0  # in all rows together, for a transform's two parameters
LEAST_SKEW = 2.75  # over √rows: the quantiles' skewness that chance gives one variable in ten

# Priors. A variable's unit is its standard deviation within runs.
NOISE_MEAN = 1.0  # of the exponential prior on a noise variance, which is flat wherever the data can put it
LEAST_NOISE = 1e-5  # where that prior starts. Detaching an equation magnifies rounding by one over the noise squared.
ERROR_CENTRE = (-4.0, 2.0)  # mean and spread of the typical log odds of the error's share: 2%, unless data show more
ERROR_SPREAD = 0.7  # of the logistic distribution about that centre
MORE_TARGETS, NO_MORE_TARGETS = (2, 1, 1), (1, 3, 2)  # made-up counts for a first, a second and any further target
LEAST_SHIFT = 1.8  # standard errors. On a smaller scale, a shift could not be told from none.
HELD_SCALE = 30.0  # of the level that a hard intervention sets: as good as flat
GUIDE_SPREAD = 0.4  # between the strengths of an intervention's replicates, relative to their mean
BEND = 0.05  # of a response. No real mechanism is straighter than this, so a run's offset may be that much larger.
SPREAD_SHARE = 0.3  # of targets, whose variance changes too
NOT_DRIFT = 0.1  # the share of a variable's runs that may be targets, when its drift is estimated from the rest
MOST_FACTORS = 12

# The worth of covariation
FIRST_WORTH = 30.0  # rows. At this worth only the plainest structure enters.
TRUST = 10  # made-up covariances that fit, so that a few variables' misfit is not all chance
ABSORBED = 10  # arcs and factors absorb most of an error in the covariances, so the misfit shows about a tenth of it
LEAST_WORTH = 100.0  # rows, unless the misfit itself says fewer. The noise variances need that many.

# The chains
STARTS = 4  # independent ones, at least. Real data have several modes, and each start finds its own.
PILOT_SWEEPS = 320
SWEEPS = {"order": 200, "partition": 400}
FULL_LENGTH = 50  # variables. Beyond, a sweep costs more and tells more, so there are fewer.
SHORTEST = 0.04  # of the full length
BLOCK = 4  # sweeps between two draws of whatever needs whole matrices
CLEAR = 4.0  # standard errors. A start has an arc or a target for each such response.
HINTS = 6  # members that each kind of hint puts forward for a family
LARGEST_MOVE = 160  # columns. A move on more is skipped.
