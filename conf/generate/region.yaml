# The sizes and distributions of the built-in `region`.
defaults: [homes, _self_]

care_homes: 60
addresses: 40
hospitals: 8
shelters: 15
ambulances: 60
vans: 30
buses: 60
villages: 10
zone_km: 30
village_km: 2.2
hospital_km: [10, 32]
shelter_km: [20, 40]
