# `lbbd value`. Its solves take model, time_limit (for all of them together) and the rest from config.yaml.
defaults: [config, _self_]

gap: 0.001         # of each solve; the intervals are about twice this share of the cost wide
