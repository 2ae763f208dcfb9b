# `lbbd generate homes`: a town like the built-in `homes`. A pair is [least, most], drawn uniformly.
seed: 0
fire_seed: 0            # another value gives the same town other scenarios

# true keeps only the first scenario, in a form that general routing libraries can state too
race: false
race_type: bus          # its one type of vehicle: van or bus
race_vehicles: 100

care_homes: 20          # of 5 to 160 residents
addresses: 0            # of 1 to 3
hospitals: 6
shelters: 5
ambulances: 30
vans: 0
buses: 30
scenarios: 10

villages: 6
zone_km: 16             # the side of the square that holds the villages
village_km: 2           # the standard deviation of a place from its village's centre
hospital_km: [6, 30]    # from the town's centre
shelter_km: [18, 35]

high_share: 0.05        # each person's chance of being high priority
# Beds at all such places together, as a multiple of the residents; the first, of those of high priority.
hospital_high_beds: [1.8, 2.4]
hospital_low_beds: [0.1, 0.19]
shelter_beds: [2.05, 2.6]

first_deadline: [175, 260]
sweep_minutes: 200      # from the first area's deadline to the last one's
