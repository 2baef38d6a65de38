"""Small studies with features drawn at random, through edits and targets in any order.

BRIGHTRATE_DRAWS=40 ./check -m latex -k features_together  tries many more.
"""

import os
import random
import re
import shutil

import numpy as np
import pytest
from studies import ROOT, Study

from brightrate.common.files import digest

DRAWS, STEPS = int(os.environ.get("BRIGHTRATE_DRAWS", "2")), 4
FEATURES = "scan", "device", "curve", "beyond", "scripts", "manuscript", "letters", "controlled"
LINES = {
    "scan": "scan: {other: {no_feedback.dt: 0.01, no_feedback.convergence.dt: [0.005]}}",
    "device": "device: {efficiency: 0.8}",
    "letters": "letters: [draft/reply.tex]",
    "controlled": "no_feedback.estimator: controlled",
}


class Author:
    def __init__(self, folder, seed):
        self.random, self.told, self.own = random.Random(seed), [], set()
        self.has = {feature for feature in FEATURES if self.random.random() < 0.5}
        self.has |= {"manuscript"} if "letters" in self.has else set()
        flags = {"scripts": "--analysis", "manuscript": "--manuscript"}
        self.study = Study.init(folder, *(flags[name] for name in flags if name in self.has))
        if "curve" in self.has:
            self.measure()
            self.set("model", "{decay_curve: curve.csv, signal: population}")
        else:
            self.change_model()

    def set(self, key, value):
        """Replace the key's line, with all that is indented under it, by one at the end."""
        path = self.study.folder / "config.yaml"
        rest = re.sub(rf"(?m)^{re.escape(key)}:.*\n( .*\n)*", "", path.read_text())
        path.write_text(f"{rest}{key}: {value}\n")

    def begin(self):
        """The letter quotes a tag, so the other features come after the first submission."""
        self.study.run()
        self.study.command("tag", "submitted")
        for feature in sorted(self.has & LINES.keys()):
            self.set(*LINES[feature].split(": ", 1))
        if "letters" in self.has:
            shutil.copy(ROOT / "examples/draft/reply.tex", self.study.folder / "draft")

    # Edits.

    def change_model(self):
        if "curve" in self.has:
            return self.measure()
        rates = [1, *sorted(self.random.sample(range(2, 9), self.random.choice([1, 1, 2])))]
        return self.set("model", f"{{rates: {rates}, bright: {[1] * len(rates)}}}")

    def measure(self):
        t, rng = np.arange(300) / 20, np.random.default_rng(self.random.randrange(1000))
        curve = 0.5 * np.exp(-t / 2) + 0.5 * np.exp(-3 * t) + rng.normal(0, 0.002, len(t))
        np.savetxt(self.study.folder / "curve.csv", np.c_[t, curve], "%g", ",", header="t_us,p")

    def change_seed(self):
        self.set("seed", self.random.randrange(2, 1000))

    def change_look(self):
        self.set("figures.width", self.random.choice([3.5, 4, 5]))

    def toggle_scan(self):
        self.has ^= {"scan"}
        self.set("scan", LINES["scan"].split(": ", 1)[1] if "scan" in self.has else "null")

    def edit_text(self):
        if "manuscript" in self.has:
            name = "reply" if "letters" in self.has and self.random.random() < 0.5 else "main"
            self.study.edit(f"draft/{name}.tex", r"\end{document}", "More.\n" + r"\end{document}")

    def edit_script(self):
        if "scripts" in self.has:
            self.study.edit("analysis/gain.py", "gain = ", "gain = 1.5 * ")

    def save_own_files(self):
        """A note among the results and in the export, and an edit of one of ours in each."""
        folders = self.study.results, self.study.folder / "draft" / "generated"
        for folder in filter(os.path.isdir, folders):
            for name in "notes.txt", "numbers.tex":
                if name == "notes.txt" or (folder / name).exists():
                    self.append_to(folder / name)

    def append_to(self, path):
        """The author replaces the file's earlier text, so only its new text must be kept."""
        earlier = path.read_bytes() if path.exists() else b""
        path.write_bytes(earlier + f"% mine, {self.random.random()}\n".encode())
        self.own.discard(digest(earlier))
        self.own.add(digest(path.read_bytes()))

    def tag(self):
        self.study.command("tag", f"v{len(self.told)}")

    def clean(self):
        """It deletes what it is asked to, so only the files that are left count from here on."""
        self.study.command("clean", "--keep", "1")
        self.own &= self.everything()

    def everything(self):
        return {digest(p.read_bytes()) for p in self.study.folder.rglob("*") if p.is_file()}

    def step(self):
        if self.told and self.random.random() < 0.4:
            self.do(self.random.choice([self.tag, self.clean]))
        edits = [self.change_model, self.change_seed, self.change_look, self.toggle_scan]
        edits += [self.edit_text, self.edit_script, self.save_own_files]
        for edit in self.random.sample(edits, self.random.choice([0, 1, 1, 2])):
            self.do(edit)
        offered = ["all", "figures", "archive"]
        offered += [target for target in ("beyond", "scan") if target in self.has]
        offered += ["journal", "manuscript"] if "manuscript" in self.has else []
        self.run(self.random.sample(offered, self.random.choice([1, 2])))

    def do(self, action):
        self.told.append(action.__name__)
        action()

    def run(self, targets):
        self.told.append(" ".join(["run", *targets]))
        self.study.run(*targets)
        # An archive is packed each time that it is asked for, since it tells of the git commit.
        assert "Nothing to " in self.study.run(*set(targets) - {"archive"})
        if not {"all", "archive", "journal"} & set(targets):
            self.study.run()
        assert "is current" in self.study.command("status")
        again = self.study.run()
        assert "Nothing to be done" in again
        assert "by hand" not in again
        assert self.own <= self.everything()
        if (archive := self.study.results / "archive.zip").exists() and "archive" in targets:
            self.study.command("verify", "--strict", "--run-analysis", str(archive))
        assert archive.exists() or "archive" not in targets


@pytest.mark.latex
@pytest.mark.parametrize("seed", range(DRAWS))
def test_features_together(seed, tmp_path):
    author = Author(tmp_path / "study", seed)
    try:
        author.begin()
        for _ in range(STEPS - 1):
            author.step()
        author.run(["archive"])
    except AssertionError as error:
        error.add_note(f"With {sorted(author.has)}, after {'; '.join(author.told)}")
        raise
