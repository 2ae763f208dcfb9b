# `lbbd generate roxborough`: the paper's Table 6. A pair is [least, most], drawn uniformly.
seed: 0
draws: 10000
categories: true    # average the draws into the paper's 54 categories; false keeps each as a scenario
beds: table7        # high-priority beds a hospital: table6 (8-16, as printed) or table7 (20-28, as that table implies)

population: [720, 1080]
high_share: 0.05    # each person's chance of being high priority
deadline: [400, 850]
slows_at: [400, 850]
hospital_low_beds: [80, 100]
shelter_beds: [400, 600]
