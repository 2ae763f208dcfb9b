# Benders decomposition with bounds from column generation and plans from local search. Proves a gap.
name: certified
radius: 3     # fleets and shelters further than this from the best plan's, by (45)-(46), are seldom routed
effort: 1.0   # scales the local search spent on each scenario
