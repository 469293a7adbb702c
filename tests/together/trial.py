"""Runs every command on drives with random hardware and firmware options, and judges the answers."""
import argparse
import shutil
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from bench import Bench, Declined, Wrong
from drives import Drive
from oracles import ORACLES

PLUGINS = Path(__file__).resolve().parents[2] / "src" / "plugin"


def try_drive(options, scratch, seed):
    """Gives each oracle's verdict, and its message."""
    drive = Drive(seed)
    bench = Bench(options.program.resolve(), scratch, drive, scratch / str(seed))
    verdicts = {}
    for test in ORACLES:
        if options.only in test.__name__:
            try:
                test(bench)
                verdicts[test.__name__] = ("held", "")
            except Declined as reason:
                verdicts[test.__name__] = ("declined", str(reason))
            except Wrong as fault:
                verdicts[test.__name__] = ("wrong", str(fault))
                print(f"seed {seed} ({drive.mode}, {drive.controller}, {', '.join(drive.features)})\n"
                      f"  {test.__name__}: {fault}", flush=True)
    if options.keep and any(verdict == "wrong" for verdict, _ in verdicts.values()):
        shutil.copytree(bench.folder, options.keep / str(seed), dirs_exist_ok=True)
    shutil.rmtree(bench.folder)
    return verdicts


def report(results):
    """True if no answer was wrong, and each oracle has judged one."""
    is_sound = True
    for name in results[0]:
        counts = Counter(result[name][0] for result in results)
        reasons = Counter(result[name][1] for result in results if result[name][0] == "declined")
        print(f"{name}: {counts['held']} held, {counts['wrong']} wrong, {counts['declined']} declined")
        for reason, count in reasons.most_common():
            print(f"    {count} {reason}")
        is_sound = is_sound and not counts["wrong"] and counts["held"] > 0
    return is_sound


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--count", type=int, default=200, help="number of drives")
    parser.add_argument("--first", type=int, default=1, help="seed of the first")
    parser.add_argument("--only", default="", help="part of the name of the oracles to use")
    parser.add_argument("--keep", type=Path, help="folder for the files of the drives that fail")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(options.jobs) as pool:
        for source in PLUGINS.glob("examples/plugins/*.c"):
            subprocess.run(["cc", "-O2", "-shared", "-fPIC", f"-I{PLUGINS}/include", source,
                            "-o", f"{scratch}/{source.stem}.so", "-lm"], check=True)
        seeds = range(options.first, options.first + options.count)
        results = list(pool.map(partial(try_drive, options, Path(scratch)), seeds))
    raise SystemExit(not report(results))


if __name__ == "__main__":
    main()
