# A note on this reproduction, typeset with the paper's own settings. It needs TeX.
# Run it with: ./reproduce --configfile examples/replication.yaml
# Its last page is not balanced, since RevTeX would then strand a line of text above a figure.
name: replication
manuscript: replication.tex
export: generated
analysis: note
scan:
  model.rates: [[1, 1], [1, 2], [1, 4], [1, 9], [1, 20], [1, 50]]
