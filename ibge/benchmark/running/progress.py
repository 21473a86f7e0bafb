"""What the store holds of a plan: the lines that end a run, and the failures to forget."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from ibge.benchmark.running import store
from ibge.benchmark.running.plan import Batch

_ENDS = {"ok": "done", "failed": "failed", "timeout": "timed out", "obstacle": "n/a", "absent": "not run"}
_WORTH_OPENING = ("verdict.html", "figures", "tables/scoreboard.md", "tables/summary.csv")


def progress(batches: Iterable[Batch], results: Path) -> str:
    """Fits by method and how they ended, each method's first error, and what to open. Empty if nothing is stored."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    errors: dict[str, str] = {}
    obstacles: dict[str, str] = {}
    for batch in batches:
        name = batch.method.name
        for fit in batch.fits:
            if fit.obstacle:
                counts[name]["obstacle"] += 1
                obstacles.setdefault(name, f"{name} is not applicable (n/a) to {fit.setting}. {fit.obstacle}")
                continue
            if not fit.path.exists():
                counts[name]["absent"] += 1
                continue
            header = store.read_header(fit.path)
            status = "timeout" if header["seconds"][0] > batch.method.time_limit else header["status"]
            counts[name][status] += 1
            if status == "failed":
                log = results / f"logs/learn/{batch.method.folder}-{batch.key}.log"
                errors.setdefault(name, f"{fit.setting}: {header['message']}" + f" See {log}" * log.exists())
    if all(ends["absent"] and set(ends) <= {"absent", "obstacle"} for ends in counts.values()):
        return ""
    width = max(map(len, counts))
    lines = [f"{'Fits':<{width}}" + "".join(f"{end:>11}" for end in _ENDS.values())]
    lines += [f"{name:<{width}}" + "".join(f"{ends[end]:>11,}" for end in _ENDS) for name, ends in counts.items()]
    lines += obstacles.values()
    for name, error in errors.items():
        extent = "Every fit" if set(counts[name]) <= {"failed", "obstacle"} else "Some fits"
        lines.append(f"{extent} of {name} failed. The first, on {error}")
    if errors:
        lines.append("To repeat only the failed fits, run the target forget_failures, and then this command again.")
    if made := [str(results / name) for name in _WORTH_OPENING if (results / name).exists()]:
        lines.append(f"Open {', '.join(made)}")
    return "\n".join(lines)


def forget_failures(batches: Iterable[Batch], store_folder: Path) -> int:
    """Delete the failed fits, and return their number.

    Batches of other configs may hold the same fits, so every receipt of such a method goes too. That refits nothing.
    """
    failed = {
        fit.path: batch.method.folder
        for batch in batches
        for fit in batch.fits
        if fit.path.exists() and store.read_header(fit.path)["status"] == "failed"
    }
    for folder in set(failed.values()):
        for receipt in (store_folder / folder / "batches").glob("*.json"):
            receipt.unlink()
    for path in failed:
        path.unlink()
    return len(failed)
