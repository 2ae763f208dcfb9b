# The sizes and distributions of the built-in `registry`.
defaults: [homes, _self_]

race_type: van
care_homes: 10
addresses: 390
hospitals: 4
shelters: 8
ambulances: 40
vans: 60
buses: 20
scenarios: 5
zone_km: 11
village_km: 1.6
hospital_km: [8, 13]
shelter_km: [9, 14]
