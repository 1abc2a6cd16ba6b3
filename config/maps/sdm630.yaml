# Eastron SDM630, a three-phase meter. It leaves the factory at 9600 baud with no parity.
# Checked against github.com/volkszaehler/mbmd (meters/rs485/sdm.go) and
# github.com/nmakel/sdm_modbus (sdm.py). It has met no real hardware.
value:
  - {address: [6, 8, 10], table: input, type: float32, unit: A, sign: [12, 14, 16]}
  - {address: [12, 14, 16], table: input, type: float32, unit: W}
