"""The fits that a config asks for but that cannot run, where the config alone shows it."""

from ibge.benchmark.datasets.sources import Simulated, Source
from ibge.benchmark.methods.method import Method

_TEST_OBSERVATIONAL_ROWS = ("igsp", "ut_igsp", "causaldag_igsp", "causaldag_ut_igsp")


def obstacle(method: Method, source: Source) -> str:
    """Why the method does not apply to these data. Empty if it does, or if only the data themselves can tell."""
    if method.folder not in _TEST_OBSERVATIONAL_ROWS or not isinstance(source, Simulated):
        return ""
    settings = source.settings
    soft, needed = settings.interventions * settings.rows_per_intervention, settings.variables + 2
    observational = settings.rows - (soft if settings.kind == "soft" else round(settings.rho * settings.rows))
    return f"It needs {needed} observational rows, and there are {observational}." if observational < needed else ""
