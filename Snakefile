# Regenerate every number and figure of the paper. docs/workflow.md explains the stages.

import os
import sys

# The source beside this file wins over any other installed copy, here and in every job.
SOURCE = os.path.join(workflow.basedir, "src")
if os.path.isdir(SOURCE):
    sys.path.insert(0, SOURCE)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [SOURCE, os.getenv("PYTHONPATH")]))

from brightrate.pipeline.wiring import Run

study = Run(workflow)
JOB = "{sys.executable:q} -P -m brightrate.pipeline.job {study.folder:q} {params.job} {params.fingerprint}"
WHY = "{params.job}: {params.why}"


report: "workflow/report/workflow.rst"


onstart:
    study.start(workflow)


rule all:
    input:
        study.outputs("summary"),
    localrule: True
    message:
        "all results are up to date"


include: "workflow/rules/theory.smk"
include: "workflow/rules/monte_carlo.smk"
include: "workflow/rules/verification.smk"
include: "workflow/rules/publication.smk"
