"""What is known of each difference from the paper. The record's verdict shows the experiments behind these words."""

_R_SCRIPT = "The paper's IGSP is an R script"
_FIRST = f"{_R_SCRIPT} that takes its first condition for the observational one. Ours gives such empty graphs too if"
CAUSES = {
    "ut_igsp": "An earlier release of causaldag's invariance test fails if a regression has no rows to spare. With "
    "it, every fit fails here too. Today's release guards against that.",
    "igsp": f"{_R_SCRIPT} with restarts and other tests. Ours follows causaldag's.",
    "some_empty": f"{_FIRST} that is the condition of a random row, and so often a small one.",
    "all_empty": f"{_FIRST} an intervention comes first. Standardising is ruled out: it changes none of them.",
    "igsp_times": f"{_R_SCRIPT}, which is not timed here.",
    "times": "The paper's times are of BiDAG on a cluster, summed over nine values, and its MAP clock includes MCMC.",
    "prior": "am also sets the scale t of the Wishart's matrix, and changing t alone gives the same SHDs. A small t "
    "drops targets, and arcs turn round. The same pairs are joined at every am.",
    "reversal": "The lead is lost only with PLCg → PIP3 reversed in the reduced network, where MCMC ties with "
    "UT-IGSP. A chain that misses one arc of the best graph keeps it. So do our graphs on the network that the "
    "paper means, the full one with that arc reversed.",
    "ties": "Several DAGs tie for the best score, and the authors' search stops below that score.",
    "lowest": "Graphs with an SHD of 11 tie for the best score at one edge penalty, and lie just below it at "
    "another. Our search is exact, and the authors' stops below the best score.",
    "effects": "The printed effect of Mek on Raf needs Mek → Raf in most samples. An error of our chains is ruled "
    "out: summed over all DAGs, that arc has probability 0.11. Why the paper's chain has it more often is not known.",
    "large_am": "At large am the score overfits, and our search finds graphs that score higher than BiDAG's.",
    "chain_start": "The chain keeps near its start, which is our more overfitted MAP graph. From a sparser start "
    "it has fewer false edges. Too short a chain is ruled out.",
}
