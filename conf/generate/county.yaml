# The sizes and distributions of the built-in `county`.
defaults: [random, _self_]

areas: 30
hospitals: 4
shelters: 8
ambulances: 20
buses: 20
helicopters: 3
scenarios: 20
bus_seats: 20
zone_km: 17
shelter_km: [12, 19]
hospital_km: [19, 27]
high: [0, 4]
low: [5, 69]
shelter_beds: [2.16, 2.7]
deadline: [180, 600]
threatened_areas: 6
