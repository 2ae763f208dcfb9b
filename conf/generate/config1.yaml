# The sizes and distributions of the built-in `config1`.
defaults: [random, _self_]

areas: 3
hospitals: 2
shelters: 2
ambulances: 4
buses: 3
helicopters: 1
