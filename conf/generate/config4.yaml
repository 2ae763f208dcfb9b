# The sizes and distributions of the built-in `config4`.
defaults: [random, _self_]

areas: 6
hospitals: 4
shelters: 4
ambulances: 6
buses: 5
helicopters: 3
