# `lbbd clearance`. It takes the keys of config.yaml too, except method and risk. Its gap is that of the minute.
defaults: [config, _self_]

until: out   # out: everyone's vehicle has left their area; delivered: it has arrived where they alight
fleets: 8    # how many smaller fleets to try as well, at most
