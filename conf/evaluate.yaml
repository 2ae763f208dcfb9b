# `lbbd evaluate`. It also takes executor, workers, address, seed and report from config.yaml,
# and method=cf, stwf or mcf to route by that policy alone.
defaults: [config, _self_]

model: null       # null takes the plan's
time_limit: null  # with a limit, the effort falls as far as is needed to finish within it
gap: 0.0          # of the scenarios that are small and few enough to be solved exactly

fleet: null       # in place of the plan's counts, as in fleet.bus=11
shelters: null    # in place of the plan's, as in shelters=[S8,S9]
routes: null      # a scenario of the plan, whose routes are also driven unchanged in every scenario
learn_at: null    # with routes: the minute or clock time at which the true fire is learnt, and the rest replanned
effort: 1.0       # multiplies the work on each scenario
sample: null      # whether the scenarios are independent draws; null: if 30 or more are equally likely
confidence: 0.95
trade_off: 400    # the draws of a sample on which neighbouring choices are compared; 0 compares none
