"""The size limit of a curve, apart so that planning a run need not import the fitter."""

MAX_MEGABYTES = 200
