# yaml-language-server: $schema=scenario.schema.json
# Robots share one radio channel. Each values its rate as weight * ln(rate), which gives
# proportional fairness. More is better, so the price (the marginal cost) is negative.
# The figures are made up.
version: 1
name: robot_bandwidth
unit: Mbit/s
demand: 54
agents:
  mapper:    {cost: {type: logarithmic, weight: 6},   min: 2,   max: 40}
  inspector: {cost: {type: logarithmic, weight: 8},   min: 4,   max: 16}
  drone:     {cost: {type: logarithmic, weight: 4},   min: 1,   max: 30}
  carrier_1: {cost: {type: logarithmic, weight: 1},   min: 0.5, max: 10}
  carrier_2: {cost: {type: logarithmic, weight: 1.5}, min: 0.5, max: 10}
  beacon:    {cost: {type: logarithmic, weight: 0.1}, min: 0.5, max: 2}
edges:
  - [mapper, inspector]
  - [mapper, drone]
  - [inspector, drone]
  - [drone, carrier_1]
  - [carrier_1, carrier_2]
  - [carrier_2, beacon]
  - [beacon, mapper]
