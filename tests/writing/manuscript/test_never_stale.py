"""Whatever befalls a study and its export, exit status 0 means a PDF with today's numbers."""

import json
import os
import random
import shutil
import signal
import time

import pytest
from scratch import compute
from typeset import pages, write

from brightrate.config.load import load

TEXT = r"""\documentclass{article}\input{%s/numbers}
\begin{document}\noindent R \brValue{R}\\ sampled \brValue{no_feedback}\\ own \brValue{own}
\end{document}"""
THE_AUTHORS = "manuscript", "export", "analysis"
SCRIPT = """import pathlib
def make(run, settings):
    return {"own": int(pathlib.Path("own.txt").read_text())}
"""


# BRIGHTRATE_REVISIONS=20 tries twenty histories in place of one.
@pytest.mark.latex
@pytest.mark.parametrize("seed", range(int(os.environ.get("BRIGHTRATE_REVISIONS", 1))))
def test_after_status_0_the_pdf_has_the_numbers_of_a_fresh_run(seed, study, tmp_path):
    rng, base = random.Random(seed), (study.folder / "config.yaml").read_text()
    now = {"export": "draft/a", "seed": 1, "rate": 9, "own": 0}
    write(study.folder, {"draft/main.tex": TEXT % "a", "analysis/own.py": SCRIPT})

    def save():
        config = f"{base}manuscript: draft/main.tex\nanalysis: analysis\nseed: {now['seed']}\n"
        config += f"model.rates: [1, {now['rate']}]\nexport: {now['export'] or ''}\n"
        write(study.folder, {"config.yaml": config, "analysis/own.txt": str(now["own"])})

    def edit():
        now.update(rng.choice([{"seed": 3 - now["seed"]}, {"rate": 17 - now["rate"]}]))
        now["own"] += 1
        save()

    def move_the_export():
        now["export"] = "draft/b" if now["export"] == "draft/a" else "draft/a"
        edit()

    def follow_the_export():
        now["export"] = now["export"] or "draft/a"
        write(study.folder, {"draft/main.tex": TEXT % now["export"].removeprefix("draft/")})
        save()

    def drop_the_export():
        now["export"] = None
        edit()

    def delete_from_the_export():
        for folder in study.folder.glob("draft/[ab]"):
            (folder / "brightrate.txt").unlink(missing_ok=True)
            if rng.random() < 0.5:
                shutil.rmtree(folder)

    def share_the_export():
        other = "name=other", "seed=7", f"export={now['export'] or 'draft/a'}", "manuscript="
        study.start("-m", "brightrate", "run", "--config", *other).communicate()

    def run(meanwhile=None):
        process = study.start("-m", "brightrate", "run", start_new_session=True)
        before, count = study.finished().items(), rng.randint(1, 8)
        while meanwhile and process.poll() is None:
            if len(study.finished().items() - before) >= count:
                meanwhile(process)
                break
            time.sleep(0.01)
        said = process.communicate()[0]
        assert "Traceback" not in said
        if process.returncode == 0:
            config = load([study.folder / "config.yaml"], dict.fromkeys(THE_AUTHORS))
            fresh = tmp_path / f"fresh-{now['seed']}-{now['rate']}"
            fresh = fresh if fresh.exists() else compute(config, fresh, "numbers")
            numbers = json.loads((fresh / "numbers.json").read_text())
            true = "R", numbers["R"]["text"], "sampled", numbers["no_feedback"]["text"]
            shown = pages((study.results / "manuscript.pdf").read_bytes()).split()
            assert shown[:6] == [*true, "own", str(now["own"])]
        return process.returncode

    save()
    assert run() == 0
    events = [move_the_export, drop_the_export, delete_from_the_export, share_the_export, edit]
    during = [None, None, None, lambda _: edit(), lambda p: os.killpg(p.pid, signal.SIGKILL)]
    for event, meanwhile in zip(rng.sample(events, 5), rng.sample(during, 5), strict=True):
        event()
        if rng.random() < 0.5:
            follow_the_export()
        run(meanwhile)
    follow_the_export()
    delete_from_the_export()
    assert run() == 0
