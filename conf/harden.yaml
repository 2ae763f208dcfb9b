# `lbbd harden`. Its solves take model, method, pin and the rest from config.yaml.
defaults: [config, _self_]

time_limit: null   # for the whole command
gap: 0.005         # of each solve
solve_seconds: 60  # the most for each solve

chance: 0.99       # of full evacuation
confidence: 0.95   # with which that chance is confirmed
rounds: 30         # the most solves
effort: 1.0        # multiplies the work on each draw that leaves people
