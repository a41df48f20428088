name: sample
roads: town.csv
traffic: high
runs: 2
bound: true
algorithms:
  nsga2: {generations: 6, population: 4}
  memetic: {moves: 2000}
  knapsack: {}
