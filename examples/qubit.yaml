# A two-level sensor with T1 = 200 µs. Its one mode makes R equal to T1.
# Run it with: ./reproduce --configfile examples/qubit.yaml
name: qubit

model:
  rates: [0.005]  # 1/T1, per µs, so the answers come in µs
  bright: [1]

# From here on the unit of time is T1. The paper's times and steps suit a qubit as they are.
no_feedback:
  monitor_rates: {start: 0, stop: 0.6, step: 0.02}
