# Regenerate every number and figure of the paper. docs/workflow.md explains the stages.

import os
import sys

# The source beside this file wins over any other installed copy, here and in every job.
SOURCE = os.path.join(str(workflow.current_basedir), "src")
if os.path.isdir(SOURCE):
    sys.path.insert(0, SOURCE)
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [SOURCE, os.getenv("PYTHONPATH")])))


report: "workflow/report/workflow.rst"


# The config, how a rule runs its module, and the lists of files that several rules share.
include: "workflow/rules/common.smk"
# The model, and all that follows from it exactly: R, the reset, and monitoring with feedback.
include: "workflow/rules/theory.smk"
# Monitoring without feedback: the sweep over rates, the final sample, and the check of the step.
include: "workflow/rules/monte_carlo.smk"
# Each of those results, checked by a second route.
include: "workflow/rules/claims.smk"
# The figures, the quoted numbers, the report, a scan's table, and the referee's archive.
include: "workflow/rules/publication.smk"
# What is not in the paper: a real device, and the questions that the paper leaves open.
include: "workflow/rules/real_sensors.smk"
# The author's own scripts.
include: "workflow/rules/analysis.smk"
# The author's own text: its export, its PDFs, its letters, and the journal's upload.
include: "workflow/rules/manuscript.smk"


rule all:
    """The whole paper, and the scan, the export and the manuscript if the config has them."""
    input:
        study.whole(),
    localrule: True


study.supply_logs()
