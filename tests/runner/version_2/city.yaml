roads: town.csv
buildings: houses.csv
objective: trips
trace: fixes.csv
contact_seconds: 10
bound: true
algorithms:
  nsga2: {generations: 6, population: 4}
analysis: {names: {nsga2: NSGA-II}}
