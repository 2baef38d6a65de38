executor: slurm
# For every rule that does not ask for more. Copy this folder to add your site's slurm_account and
# slurm_partition here.
default-resources:
  mem_mb: 500
  runtime: 10
jobs: 200
# A shared file system may take a while to show a new file.
latency-wait: 60
# The executor does not quote Python's path. Without software-deployment it calls plain `python`.
shared-fs-usage: [persistence, input-output, sources, source-cache, storage-local-copies]
slurm-pass-command-as-script: true
# squeue works on clusters that keep no accounting, too.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
