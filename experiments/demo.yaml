# A small study of the synthetic city. `deap-rsu run` runs it when no file is named.
# The searches get a small part of their default effort, so that it ends soon.
name: demo
roads: demo
applications: [data, voice, video]
traffic: normal
runs: 8  # Enough for each pairwise test among these four algorithms to be able to show a difference.
seed: 1
algorithms:
  memetic: {moves: 1000000}
  nsga2: {generations: 500}
  knapsack: {}
  pagerank: {}
bound: true
analysis:
  budgets: [5000, 10000]
  qos_targets: [2500]
