# A V system whose decay channels interfere, with a third excited level that gives it a dark state.
# Run it with: ./reproduce --configfile examples/v_system.yaml
name: v_system

model:
  # A row for each channel |l>. They are not orthogonal, so G has complex off-diagonal entries.
  # Two channels cannot empty three levels: (1, -1j, -1) never decays.
  jumps:
    - [1, 0.5j, 0.5]
    - [0, 2, 2j]
  # The sum of the two rows. The bright state must be orthogonal to the dark one, or R is infinite.
  bright: [1, 2+0.5j, 0.5+2j]

# In units of the slowest bright decay rate. `brightrate init --config` would choose grids like these.
times: {start: 0.5, stop: 20, step: 0.5}
direct:
  dt: [0.02, 0.01, 0.005]
no_feedback:
  monitor_rates: {start: 0, stop: 3, step: 0.1}
  dt: 0.01
  convergence: {dt: [0.005, 0.0025], times: [5, 10, 20]}
