"""Write data/sources.tsv, the registry of pinned downloads, from a catalogue of the real files.

python scripts/write_sources.py ../shared/data/SOURCES.tsv
"""

import csv
import sys
from pathlib import Path
from urllib.parse import quote

REGISTRY = Path(__file__).resolve().parents[1] / "data" / "sources.tsv"


def main(catalogue: str) -> None:
    with Path(catalogue).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    lines = ["file\turl\tsha256\tcredit"]
    for row in rows:
        url = (
            f"https://raw.githubusercontent.com/{row['repo']}/{row['commit']}/{quote(row['path'])}"
        )
        credit, _, terms = row["provider"].partition(" ADF&G data:")
        if terms:
            credit += " ADF&G is not liable for errors in reproduction, analysis or interpretation."
        lines.append("\t".join([row["file"], url, row["sha256"], credit]))
    REGISTRY.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
