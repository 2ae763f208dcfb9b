# `lbbd replan`. It takes the keys of config.yaml too, but for risk and spare.
defaults:
  - config
  - override executor: serial   # unless one is named, a solver process runs on each core, up to workers
  - _self_

model: null       # null takes the plan's
time_limit: 10

replan:
  notice: 0.0     # minutes until new orders reach the drivers
  worth: 0.05     # orders that still hold are changed for a saving of over this share of the cost
