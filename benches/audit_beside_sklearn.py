#!/usr/bin/env python3
"""Runs scikit-learn's extra trees beside `scrub-pa audit`, and prints a table.

Usage: audit_beside_sklearn.py SCRUB-PA LOG...

The status is 1 if the audit is more than 5 points below the trees for commands, or 10 for owners.
"""

import csv
import io
import json
import os
import subprocess
import sys
from datetime import datetime
from itertools import product

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier

Row = dict[str, str]
PRESETS = ("billing", "strict")
ALLOWED = {"commands": 0.05, "owners": 0.10}


def run(program: str, *args: str) -> str:
    environment = {**os.environ, "SCRUB_PA_KEY": "a key for this comparison"}
    return subprocess.run([program, *args], env=environment, check=True, capture_output=True, text=True).stdout


def rows(program: str, log: str, *options: str) -> list[Row]:
    return list(csv.DictReader(io.StringIO(run(program, "-q", "--to=csv", *options, log))))


def seconds(row: Row) -> float:
    return datetime.fromisoformat(row["btime"]).timestamp()


def views(scrubbed: list[Row]) -> list[np.ndarray]:
    """All that an attacker sees; that without times and pids; and the record's own fields alone."""
    numbers = {name: number for number, name in enumerate(sorted({row["comm"] for row in scrubbed}))}
    amounts = [key for key in scrubbed[0] if key not in ("comm", "btime", "layout")]
    own = np.array(
        [[numbers[row["comm"]], seconds(row), *(float(row[key] or 0) for key in amounts)] for row in scrubbed]
    )
    own[:, 1] -= own[:, 1].min()
    is_timeless = [key not in ("btime", "pid", "ppid") for key in ("comm", "btime", *amounts)]
    return [with_neighbours(own), with_neighbours(own[:, is_timeless]), own]


def with_neighbours(own: np.ndarray) -> np.ndarray:
    """The record's fields twice, those of two neighbours on each side, and the commands of four."""
    padded = np.pad(own, ((4, 4), (0, 0)), constant_values=-1)
    near = [padded[4 + step : 4 + step + len(own), : None if abs(step) <= 2 else 1] for step in range(-4, 5)]
    return np.hstack([own, *near])


def best_of_trees(
    all_views: list[np.ndarray], truth: np.ndarray, learned: np.ndarray, tried: np.ndarray, per_class: bool
) -> float:
    """The best share among the views, and leaves of 1 and 5. Per class, also with the classes weighted equally."""
    shares = []
    truth = np.unique(truth, return_inverse=True)[1]
    for seen, leaf in product(all_views, (1, 5)):
        for weights in (None, "balanced") if per_class else (None,):
            trees = ExtraTreesClassifier(
                30, max_features=0.3, min_samples_leaf=leaf, class_weight=weights, random_state=0
            )
            right = trees.fit(seen[learned], truth[learned]).predict(seen[tried]) == truth[tried]
            groups = [right[truth[tried] == it] for it in np.unique(truth[tried])] if per_class else [right]
            shares.append(float(np.mean([group.mean() for group in groups])))
    return max(shares)


def attack(program: str, log: str, preset: str) -> dict[str, float]:
    true = rows(program, log, "--preset=none")
    scrubbed = rows(program, log, f"--preset={preset}")
    # strict sorts the records by their start, in a window that must hold the whole log here.
    order = sorted(range(len(true)), key=lambda it: seconds(true[it]) if preset == "strict" else 0)
    assert len(true) <= 65_536 or preset != "strict"
    is_early = np.array(order) < len(true) // 2
    seen = views(scrubbed)
    commands, owners = (np.array([true[index][key] for index in order]) for key in ("comm", "uid"))
    is_hidden = commands != np.array([row["comm"] for row in scrubbed])
    shares = {"commands": best_of_trees(seen, commands, is_early & is_hidden, ~is_early & is_hidden, False)}
    in_both = np.intersect1d(owners[is_early], owners[~is_early])
    if len(in_both) >= 2:
        is_known = np.isin(owners, in_both)
        shares["owners"] = best_of_trees(seen, owners, is_early & is_known, ~is_early & is_known, True)
    return shares


def main(program: str, *logs: str) -> int:
    print("| Log | Preset | Names | Audit | scikit-learn |\n|---|---|---|--:|--:|")
    misses = 0
    for log in logs:
        for preset in PRESETS:
            report = json.loads(run(program, "audit", "--json", f"--preset={preset}", log))
            for what, theirs in attack(program, log, preset).items():
                ours = report["hidden_commands" if what == "commands" else "record_owner"]["share"]
                is_miss = ours < theirs - ALLOWED[what]
                misses += is_miss
                mark = ", **missed**" if is_miss else ""
                print(f"| {os.path.basename(log)} | `{preset}` | {what} | {ours:.0%}{mark} | {theirs:.0%} |")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 2 else __doc__)
