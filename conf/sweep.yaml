# `lbbd sweep` takes every key of config.yaml, each with one value or several.
# executor, workers, address and cpus describe the machines, and take one value.
defaults:
  - config
  - _self_

cpus: 1         # the CPUs that each run has to itself
report: false
