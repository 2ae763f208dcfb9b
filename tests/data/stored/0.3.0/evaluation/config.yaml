model: 2
time_limit: null
gap: 0.5
max_tasks: null
seed: 0
workers: null
address: null
report: false
risk:
  weight: 0.0
  level: 0.95
spare:
  worth: 0.0
pin:
  open: []
  closed: []
  at_least: {}
  at_most: {}
method:
  name: certified
  radius: 3
  effort: 1.0
executor:
  name: serial
fleet: {}
shelters: null
routes: null
learn_at: null
effort: 0.05
sample: null
confidence: 0.95
trade_off: 0
