# The defaults of `lbbd solve`. Change any of them with key=value words, as in `model=1 risk.weight=0.3`.
# Three kinds of key have no default: instance.KEY=value, and your own router= and bounder=.
defaults:
  - _self_
  - method: certified
  - executor: ray

model: 2          # 1 ignores road slowdowns and closures
time_limit: 300   # wall seconds for the whole command
gap: 0.01         # stop once (objective - lower_bound) / objective is at most this
max_tasks: null   # a limit on work; with it, a seed gives the same result on any number of workers
seed: 0
workers: null     # CPUs of a local Ray; null takes all
address: null     # an existing Ray cluster, as host:port or auto
report: true      # write report.html at the end

# Minimise (1 - weight) * mean + weight * CVaR of the second-stage cost. Needs method=certified.
risk:
  weight: 0.0
  level: 0.95     # the CVaR is the mean of the worst 1 - level share

# With the same fleet and shelters, spend up to this share more to stay further ahead of the fire.
spare:
  worth: 0.0

# First-stage choices fixed by id, as in `pin.open=[S6,S8] pin.at_least.bus=3`.
pin:
  open: []
  closed: []
  at_least: {}
  at_most: {}
