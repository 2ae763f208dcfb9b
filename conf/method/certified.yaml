# Benders decomposition with bounds from column generation and plans from local search. Proves a gap.
name: certified
radius: 3     # of the trust region (45)-(46) in which candidates are sought
effort: 1.0   # scales the local search spent on each scenario
