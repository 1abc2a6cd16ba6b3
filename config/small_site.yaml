# yaml-language-server: $schema=scenario.schema.json
# Three slow wallboxes and a house behind one 40 A fuse. The only meter is at the fuse: it reads
# each second, 2 s late, and sees the wallboxes too. Until it publishes, the fallback holds.
version: 3
name: small_site
unit: A
cap: 40
fallback: {cap: 6}
inputs:
  meter: {lag: 3, expires: 10, range: [-40, 120]}
agents:
  left: &wallbox
    cost: {a: 0.01, b: -1}
    min: 0
    max: 32
    min_on: 6
    min_on_time: 60
    min_off_time: 60
    response: 5
    failsafe: {value: 0, after: 20}
  middle: *wallbox
  right: *wallbox
graph: {type: ring}
