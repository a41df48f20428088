# A small study of the synthetic city. `deap-rsu run` runs it when no file is named.
name: demo
roads: demo
applications: [data, voice, video]
traffic: [low, normal, high]
runs: 5
seed: 1
algorithms:
  nsga2: {generations: 500}
  knapsack: {}
  pagerank: {}
analysis:
  budgets: [5000, 10000]
  qos_targets: [2500]
