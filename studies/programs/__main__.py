"""`python -m studies.programs COUNT` tries that many programs. It fails on a wrong answer."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from studies.programs.generator import generate
from studies.programs.oracle import LARGE, TINY, Outcome, outcomes

PAGE = Path(__file__).parents[2] / "docs" / "generated" / "programs.md"


def table(found: list[Outcome]) -> str:
    lines = ["| | Programs | Right | Of those, certified | Refused | Skipped | Wrong |"]
    lines.append("|---" * 7 + "|")
    for way in (TINY, LARGE):
        n = Counter(outcome.verdict for outcome in found if outcome.way == way)
        right = n["right"] + n["certified"]
        row = [way, n.total(), right, n["certified"], n["refused"], n["skipped"], n["wrong"]]
        lines.append(f"| {' | '.join(map(str, row))} |")
    return "\n".join(lines) + "\n"


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m studies.programs", description=__doc__)
    parser.add_argument("count", type=int, help="how many programs to try")
    parser.add_argument(
        "--seed", type=int, default=0, help="of the first program; the rest count on"
    )
    parser.add_argument("--write", action="store_true", help="rewrite docs/generated/programs.md")
    return parser.parse_args()


def main() -> int:
    options, wrong = arguments(), 0
    found: list[Outcome] = []
    for seed in range(options.seed, options.seed + options.count):
        found += (both := outcomes(generate(seed)))
        if fault := next((outcome for outcome in both if outcome.verdict == "wrong"), None):
            wrong += 1
            print(f"WRONG, with --seed {seed}. {fault.detail}\n{fault.source}", flush=True)
    print("The commonest causes of refusal:")
    for cause, count in Counter(o.detail for o in found if o.verdict == "refused").most_common(15):
        print(f"{count:6}  {cause}")
    print(f"\n{table(found)}\n{wrong} of {options.count} programs are WRONG in one way or both.")
    if options.write:
        PAGE.write_text(table(found), encoding="utf-8")
    return int(wrong > 0)


sys.exit(main())
