"""50 runs of a web shop. Each has its own controls, and then a fault in the CPU or the memory of one service.

Ikram et al., NeurIPS 2022 (github.com/azamikram/rcd), every fifth second. No true graph is known.
"""

from collections.abc import Iterable

from ibge.benchmark.datasets.sources import Truth

CONTROL = "control"

_SERVICES = ["carts", "carts-db", "catalogue", "catalogue-db", "front-end", "orders", "orders-db", "payment"]
_SERVICES += ["queue-master", "rabbitmq", "shipping", "user", "user-db"]
# Those that vary, which the latencies of shipping do not.
VARIABLES = [
    *(f"{service}_{resource}" for resource in ("cpu", "mem") for service in _SERVICES),
    *(f"{service}_lod" for service in ("carts", "catalogue", "shipping")),
    *(f"{service}_lat_{percentile}" for percentile in (50, 90, 99) for service in ("carts", "catalogue")),
]


def truth(interventions: Iterable[str]) -> Truth:
    """The run "carts-cpu-1" disturbs "carts_cpu"."""
    targets = {name: ["_".join(name.split("-")[:2])] for name in interventions}
    return Truth({}, targets, targets)
