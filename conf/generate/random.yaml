# `lbbd generate random`: a synthetic town. A pair is [least, most], drawn uniformly.
seed: 0
fire_seed: 0            # another value gives the same town other scenarios

areas: 3
hospitals: 2
shelters: 2
ambulances: 4
buses: 3
helicopters: 1
scenarios: 3
equally_likely: false   # true makes the scenarios a sample, as `lbbd evaluate` wants them
bus_seats: 6
max_stops: 20

zone_km: 10             # the side of the square that holds the areas
shelter_km: [7, 14]     # from its centre
hospital_km: [14, 22]
detour: 1.3             # road distance over straight distance

high: [2, 5]            # people at each area
low: [15, 24]
# Beds at all such places together, as a multiple of the mean number of people of that priority.
hospital_high_beds: [1.9, 2.9]
hospital_low_beds: [0.3, 0.5]
shelter_beds: [1.6, 2.0]

deadline: [600, 850]
travel_factor: [1.0, 1.2]
threatened_areas: null  # the roads that touch the first so many areas slow and close; null is all
slows_at: [90, 300]
closes_after: [300, 500]  # minutes after it slows
slowdown: 0.5
