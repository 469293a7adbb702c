"""A drawn drive in a folder of its own, and the commands that run on it."""
import copy
import csv
import json
import subprocess
from pathlib import Path

SENSED = ["sensed.i_alpha", "sensed.i_beta", "sensed.u_alpha", "sensed.u_beta", "sensed.angle_elec"]
LONGEST_COMMAND = 900  # s; only a hang takes this long


class Wrong(Exception):
    """pmsim's answer contradicts the oracle."""


class Declined(Exception):
    """pmsim gave no answer, with a reason that holds for this drive; or the oracle does not apply."""


def require(is_true, message):
    if not is_true:
        raise Wrong(message)


class Bench:
    def __init__(self, program, plugins, drive, folder):
        self.program, self.drive, self.folder = program, drive, Path(folder)
        self.options = [f"--plugin={plugins / name}.so" for name in drive.plugins]
        self.folder.mkdir(parents=True)
        for name, text in drive.files.items():
            (self.folder / name).write_text(text)
        self.save("drive", drive)

    def save(self, name, drive):
        (self.folder / f"{name}.json").write_text(json.dumps(drive.scenario, indent=1))
        return f"{name}.json"

    def variant(self):
        return copy.deepcopy(self.drive)

    def pmsim(self, command, *arguments, declines=()):
        """`declines` are parts of the error messages that count as a reason."""
        options = self.options if command not in ("spectrum", "merge") else []
        plots = ["--no-plot"] if command not in ("export", "tune") else []
        done = subprocess.run([self.program, command, *arguments, *options, *plots], cwd=self.folder,
                              capture_output=True, text=True, timeout=LONGEST_COMMAND, check=False)
        reason = next((part for part in declines if part in done.stderr), None)
        if done.returncode in (2, 3) and reason:
            raise Declined(reason)
        require(done.returncode == 0, f"pmsim {command} {' '.join(arguments)} gave {done.returncode}: "
                + (done.stderr or done.stdout).strip()[-400:])
        return done.stdout

    def run(self, name, drive, signals):
        drive.set("record", signals=signals)
        self.pmsim("run", self.save(name, drive), "-o", name)
        return self.summary(name)

    def summary(self, name):
        return json.loads((self.folder / name / "summary.json").read_text())

    def rows(self, path):
        with open(self.folder / path, newline="") as file:
            return list(csv.DictReader(file))

    def trace(self, name):
        rows = self.rows(f"{name}/trace.csv")
        return {column: [float(row[column]) for row in rows] for column in rows[0]}
