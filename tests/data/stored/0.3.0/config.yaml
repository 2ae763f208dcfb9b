model: 2
time_limit: 300
gap: 0.01
max_tasks: 12
seed: 0
workers: null
address: null
report: false
risk:
  weight: 0.0
  level: 0.95
spare:
  worth: 0.05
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
