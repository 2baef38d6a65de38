# Ten equally bright modes, with rates a thousand to one. The slow ones set R, and the fast ones
# the initial decay, so the single-exponential estimate is far too low.
# Run it with: ./reproduce --configfile examples/many_modes.yaml
name: many_modes

model:
  rates: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
  bright: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]

# m_star is 2.6 here, so the meters come more often and the rates reach higher than in the paper.
direct:
  dt: [0.02, 0.01, 0.005]
no_feedback:
  monitor_rates: {start: 0, stop: 2, step: 0.1}
  dt: 0.01
  # A step costs about twenty times the paper's, so the samples are smaller.
  sweep_trajectories: 1000
  final_trajectories: 2500
  convergence: {dt: [0.005], times: [5, 10, 20, 40]}
