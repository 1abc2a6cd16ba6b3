# yaml-language-server: $schema=scenario.schema.json
# Nine chargers and a battery behind a 200 kW connection, on three feeders. Each cost is the harm
# of charging slowly, in $/h, and falls until the charger's max. The figures are made up.
version: 2
name: depot
unit: kW
cap: 200
# With a meter that publishes the cap, keep to 80 kW whenever it goes quiet:
# fallback: {cap: 80, after: 10}
agents:
  bus_1:   {cost: {a: 0.005, b: -1.2, c: 72},   min: 0,   max: 120, ramp: 30}
  bus_2:   {cost: {a: 0.005, b: -1.2, c: 72},   min: 0,   max: 120, ramp: 30}
  van_1:   {cost: {a: 0.01,  b: -1,   c: 25},   min: 0,   max: 50,  ramp: 20}
  van_2:   {cost: {a: 0.01,  b: -1,   c: 25},   min: 0,   max: 50,  ramp: 20}
  van_3:   {cost: {a: 0.01,  b: -1,   c: 25},   min: 0,   max: 50,  ramp: 20}
  car_1:   {cost: {a: 0.02,  b: -0.9, c: 10.2}, min: 0,   max: 22,  ramp: 10}
  car_2:   {cost: {a: 0.02,  b: -0.9, c: 10.2}, min: 0,   max: 22,  ramp: 10}
  car_3:   {cost: {a: 0.02,  b: -0.9, c: 10.2}, min: 0,   max: 22,  ramp: 10}
  car_4:   {cost: {a: 0.02,  b: -0.9, c: 10.2}, min: 0,   max: 22,  ramp: 10}
  battery: {cost: {a: 0.005, b: -0.3},          min: -40, max: 40,  ramp: 40, label: site battery}
groups:
  buses: {agents: [bus_1, bus_2], max: 110}
  vans:  {agents: [van_1, van_2, van_3], max: 100}
  cars:  {agents: [car_1, car_2, car_3, car_4], max: 55}
graph: {type: small_world, seed: 0}    # it stays connected without any two
