"""`make bench`: every benchmark, or those that ARGS names. Each has a process of its own."""

import subprocess
import sys
from pathlib import Path


def main(names: list[str]) -> int:
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    known = [file.stem for file in files if '__name__ == "__main__"' in file.read_text()]
    if strangers := set(names) - set(known):
        sys.exit(f"Unknown benchmark {min(strangers)}. Known: {', '.join(known)}")
    codes = []
    for name in names or known:
        print(f"\n## {name}", flush=True)
        codes.append(subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode)
    return int(any(codes))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
