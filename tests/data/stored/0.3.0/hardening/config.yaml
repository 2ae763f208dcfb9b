model: 2
time_limit: null
gap: 0.1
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
solve_seconds: 5
chance: 0.5
confidence: 0.8
rounds: 30
effort: 0.05
