# `lbbd clearance`. It takes the keys of config.yaml too, but for method, risk and spare. Its gap is the minute's.
defaults: [config, _self_]

until: out   # out: everyone's vehicle has left their area; delivered: it has arrived where they alight
fleets: 8    # how many smaller fleets to try as well, at most
