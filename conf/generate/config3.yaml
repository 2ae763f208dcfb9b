# The sizes and distributions of the built-in `config3`.
defaults: [random, _self_]

areas: 5
hospitals: 3
shelters: 3
ambulances: 5
buses: 4
helicopters: 2
