# yaml-language-server: $schema=scenario.schema.json
# Four robots' docks share a 1,000 W supply, and the emptiest goes first. Each robot publishes
# sensor_msgs/BatteryState on NAME/battery, and wants nothing until it does. See docs/robots.md.
version: 3
name: robot_docks
unit: W
cap: 1000
agents:
  robot_1: &dock
    cost: {type: charging}
    min: 0
    max: 600
    min_on: 100
    response: 1
    storage: {capacity: 480}    # Wh
  robot_2: *dock
  robot_3: *dock
  robot_4: *dock
graph: {type: complete}
