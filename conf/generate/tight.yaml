# The sizes and distributions of the built-in `tight`.
defaults: [random, _self_]

areas: 6
hospitals: 3
shelters: 4
ambulances: 12
buses: 10
helicopters: 2
scenarios: 10
deadline: [70, 260]
slows_at: [30, 150]
