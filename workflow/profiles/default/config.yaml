# Snakemake finds this through the link `profiles`, beside the Snakefile.
# Fingerprints decide what reruns, writes are atomic and each run folder has its own lock
# (see src/brightrate/pipeline/wiring.py), so Snakemake's guards for those are off.
rerun-triggers: [mtime]
ignore-incomplete: true
nolock: true
# Jobs are alike, so the order of priority is as good as a solver's, and quicker.
scheduler: greedy
quiet: [host, reason]
