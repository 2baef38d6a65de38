# yaml-language-server: $schema=config.schema.json
# Outside `model` and `device`, the unit of rates is the slowest bright decay rate, gamma_1.

# Outputs go to results/<name>/.
name: paper

# Keys every random stream.
seed: 1

# In your own units: rates, jumps or matrix with bright, or a decay_curve with its signal.
model:
  # The decay rate of each excited level.
  rates: [1, 9]
  # The state that the signal drives; any length.
  bright: [1, 1]

# Stopping times T. Any grid is a range, or a list.
times: {start: 1, stop: 40, step: 1}

# Monitoring with feedback.
direct:
  # Steps of the finite meter. Fig. 2 shows the largest.
  dt: [0.05, 0.025, 0.0125]

# Monitoring without feedback: the Monte Carlo.
no_feedback:
  # The rates m among which to pick the best.
  monitor_rates: {start: 0, stop: 0.6, step: 0.01}
  # The step; sin^2(phi) = 2 m dt.
  dt: 0.02
  # Trajectories at each nonzero rate.
  sweep_trajectories: 8000
  # Fresh trajectories at the best rates.
  final_trajectories: 20000
  # plain is the paper's mean. controlled needs far fewer trajectories for one error.
  estimator: plain
  # How large samples split into jobs. It changes no result.
  trajectories_per_job: 65536
  # The check that the step is small enough.
  convergence:
    # Further steps to try.
    dt: [0.01, 0.005]
    # Where to try them; each must be in `times`.
    times: [5, 10, 20, 40]

# The look of Fig. 1 and Fig. 2.
figures:
  # Resolution of the PNG files.
  dpi: 600
  # In inches; a Physical Review column is 3.375.
  width: 3.375
  # The time axis of Fig. 2: linear or log.
  xscale: linear
  # Fig. 1 shows this model's own levels, or with `general` a schematic of any.
  fig1: model
