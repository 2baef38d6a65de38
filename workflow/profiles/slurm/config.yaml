# Copy this folder to add your site's account and partition:
#   default-resources: {slurm_account: mine, slurm_partition: short}
executor: slurm
jobs: 200
# A shared file system may take a while to show a new file.
latency-wait: 60
# The executor does not quote Python's path. Without software-deployment it calls plain `python`.
shared-fs-usage: [persistence, input-output, sources, source-cache, storage-local-copies]
slurm-pass-command-as-script: true
# squeue works on clusters that keep no accounting, too.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
