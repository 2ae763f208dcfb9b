model: 2
time_limit: 10
gap: 0.001
max_tasks: null
seed: 0
workers: null
address: null
report: true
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
