"""Reads scrub-pa's csv or jsonl, and prints each row's name as bytes and its numbers."""

import csv
import json
import re
import sys
from collections.abc import Iterable
from datetime import datetime


def unescaped(name: str) -> bytes:
    def byte(match: re.Match[bytes]) -> bytes:
        return bytes.fromhex(match[1].decode()) if match[1] else b"\\"

    return re.sub(rb"\\(?:x(..)|\\)", byte, name.encode())


sys.stdin = open(0, encoding="utf-8", newline="")
rows: Iterable[dict[str, str]] = (
    csv.DictReader(sys.stdin, strict=True) if sys.argv[1] == "csv" else map(json.loads, sys.stdin)
)
for row in rows:
    numbers: list[int] = [int(row[key]) for key in ("uid", "gid", "pid", "ppid", "mem_kb", "io")]
    numbers += [round(100 * float(row[key])) for key in ("utime_s", "stime_s", "etime_s")]
    numbers.append(int(datetime.strptime(row["btime"], "%Y-%m-%dT%H:%M:%S%z").timestamp()))
    print(json.dumps([list(unescaped(row["comm"])), numbers]))
