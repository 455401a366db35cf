"""Gathers what must go with a wheel: the notices of the crates in it, and the source of those under the LGPL.

Usage: wheel-licences.py NOTICES FOLDER
"""

import json
import re
import subprocess
import sys
import tarfile
from collections import defaultdict
from pathlib import Path
from typing import Any

BINDINGS = "tailgauge-python"
NOTICE_NAME = re.compile(r"licen[cs]e|copying|copyright|notice|unlicense", re.IGNORECASE)


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments, "--locked"], check=True, stdout=subprocess.PIPE, text=True).stdout


def linked_crates() -> list[dict[str, Any]]:
    tree = cargo("tree", "--package", BINDINGS, "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    host = subprocess.run(["rustc", "--print", "host-tuple"], check=True, stdout=subprocess.PIPE, text=True).stdout
    crates = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", host.strip()))["packages"]
    return [crate for crate in crates if (crate["name"], "v" + crate["version"]) in linked]


def folder(crate: dict[str, Any]) -> Path:
    return Path(crate["manifest_path"]).parent


def notices(crates: list[dict[str, Any]]) -> str:
    """Each text once, under the crates that carry it."""
    carriers = defaultdict(list)
    for crate in crates:
        files = sorted(file for file in folder(crate).rglob("*") if file.is_file() and NOTICE_NAME.match(file.name))
        texts = [file.read_text(encoding="utf-8", errors="replace").strip() for file in files if file.suffix != ".rs"]
        authors = ", ".join(crate["authors"]) or "its authors"
        for text in dict.fromkeys(texts) or [f"By {authors}. The crate names its licence, and holds no text of it."]:
            carriers[text].append(f"{crate['name']} {crate['version']} ({crate['license']})")
    return "".join("\n".join(["=" * 80, *names, "", text, "", ""]) for text, names in carriers.items())


def main() -> None:
    notices_file, output = map(Path, sys.argv[1:])
    crates = linked_crates()
    version = next(crate["version"] for crate in crates if crate["name"] == BINDINGS)
    others = [crate for crate in crates if crate["source"]]
    notices_file.write_text(notices(others), encoding="utf-8")
    with tarfile.open(output / f"tailgauge-{version}-lgpl-sources.tar.gz", "w:gz") as archive:
        for crate in others:
            if "GPL" in crate["license"]:
                archive.add(folder(crate), f"lgpl-sources/{crate['name']}")


if __name__ == "__main__":
    main()
