"""The verdicts on what lies beyond the paper."""

from brightrate.claims import beyond, estimation, optimum
from brightrate.claims.subject import Subject
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.results.units import check_units
from brightrate.pipeline.task import Files, Seed, Task
from brightrate.proofs import claims_table
from brightrate.publication.verdicts import as_json, markdown


def run(task: Task[Seed]) -> Files:
    check_units(task.inputs)
    subject = Subject(netcdf.datasets(task), task.settings["seed"])
    rows = optimum.claim.evaluate(subject)
    rows += beyond.claim.evaluate(beyond.bench(subject))
    rows += estimation.claim.evaluate(subject)
    claims_table.proofread("beyond/claims.md", table := markdown(rows).encode(), rows)
    return {"beyond/claims.json": as_json(rows), "beyond/claims.md": table}
