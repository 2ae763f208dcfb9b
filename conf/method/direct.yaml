# The whole problem as one MIP.
name: direct
warm_start: true     # from the best policy
backend: cbc         # cbc, highs (pip install highsbox) or gurobi
export: null         # lp or mps: also write the MIP to model.lp or model.mps in the run's folder
max_memory_gb: null  # refuse a MIP that needs more; null is what this machine has free
max_nodes: 1000      # replaces the time limit under max_tasks
