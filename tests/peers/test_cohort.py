"""The manual's recipe for a cohort, as it is written there, with GNU parallel."""

import json
import re
from pathlib import Path


def test_gnu_parallel_decodes_every_session_again(lab):
    manual = (lab.checkout / "docs/studies.md").read_text()
    (recipe,) = [
        block for block in re.findall(r"```sh\n(.*?)```", manual, re.DOTALL) if "parallel " in block
    ]
    short = ["--set", "paradigm.trials_per_class=5", "--headless", "--speed", "max"]
    for seed, subject in enumerate(["p01", "p02", "Zoë"]):
        lab.inion("run", "mi-csp", *short, "--subject", subject, "--seed", seed)

    path = f"{Path(lab.binary).parent}:{lab.env['PATH']}"
    settings = str(lab.folder / "parallel")
    lab.run("sh", "-ec", f"ulimit -v 4000000\n{recipe}", PATH=path, PARALLEL_HOME=settings)

    sessions = (lab.folder / "sessions.txt").read_text().splitlines()
    assert len(sessions) == 3
    for number, session in enumerate(sessions, 1):
        runs = json.loads((lab.folder / f"again/{number}.json").read_text())["runs"]
        assert runs == lab.inion("replay", session, "--swap", "decoder=fgmdm")["runs"]
        assert runs[-1]["plugins"] == ["fgmdm"]
    assert lab.inion("check", "sessions")["passed"]
