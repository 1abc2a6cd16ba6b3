# yaml-language-server: $schema=scenario.schema.json
# Eight bays of 11 kW behind 22 kW. Each wants nothing until it is told a car's energy.
# To play a made-up day: dalrap simulate garage --visits garage_day
version: 3
name: garage
unit: kW
cap: 22
agents:
  bay_1: &bay {cost: {type: charging}, min: 0, max: 11, min_on: 4.2}
  bay_2: *bay
  bay_3: *bay
  bay_4: *bay
  bay_5: *bay
  bay_6: *bay
  bay_7: *bay
  bay_8: *bay
graph: {type: small_world}
