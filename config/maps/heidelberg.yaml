# Heidelberg Energy Control, on a serial port at 19200 baud with even parity. It gives 6 to 16 A.
# Checked against github.com/evcc-io/evcc (charger/heidelberg-ec.go) and github.com/steff393/wbec
# (src/globalConfig.h, src/mbComm.cpp). It has met no real hardware.
setpoint: {address: 261, scale: 0.1, unit: A}
measured:
  - {address: [6, 7, 8], table: input, scale: 0.1, unit: A}
  - {address: 14, table: input, unit: W}
car: {address: 5, table: input, values: [4, 5, 6, 7]}
failsafe: {address: 262, scale: 0.1, unit: A}
timeout: {address: 257, scale: 0.001}
fed_by: anything
setup: {address: 258, values: 4}    # no standby, in which it would not answer
