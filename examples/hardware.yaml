# A catalogue of unit types. The figures are invented: put in those of your own suppliers.
#
#     deap-rsu solve demo --hardware examples/hardware.yaml --out results/own-hardware

# Added to the cost of every new unit: labour, power, backhaul. Optional; 0 by default.
# A candidate in a sites file can add a cost of its own.
installation_cost: 2500

# Any number of types, under any names. Leave `types` out to keep the paper's t1, t2 and t3.
types:
  compact:
    cost: 900   # For the hardware of one unit.
    range: 250  # The radius of its disc, in metres.
    # The vehicles that one unit serves at once, for each application that --app may name.
    # Every type lists the same applications.
    capacity: {data: 60, voice: 45, video: 25}
  standard:
    cost: 1600
    range: 400
    capacity: {data: 90, voice: 70, video: 40}
  # The type of an existing unit must be here too. Those of the example sites files are t3.
  t3:
    cost: 3400
    range: 650
    capacity: {data: 120, voice: 95, video: 55}
