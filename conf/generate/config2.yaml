# The sizes and distributions of the built-in `config2`.
defaults: [random, _self_]

areas: 4
hospitals: 3
shelters: 2
ambulances: 5
buses: 4
helicopters: 1
