"""Print the fingerprints of WFDB records, for `openecg_seen.txt`.

python -m atrialab_plugins.peers.list_seen LUDB_FOLDER QTDB_FOLDER > openecg_seen.txt
"""

import sys
import warnings
from pathlib import Path

import atrialab

if __name__ == "__main__":
    warnings.simplefilter("ignore", atrialab.AtrialabWarning)
    seen: set[str] = set()
    for folder in sys.argv[1:] or sys.exit(__doc__):
        headers = list(Path(folder).rglob("*.hea"))
        if not headers:
            sys.exit(f"{folder} holds no .hea file. Name a folder of WFDB records.")
        for header in headers:
            seen |= atrialab.read(header).fingerprints()
    print("\n".join(sorted(seen)))
