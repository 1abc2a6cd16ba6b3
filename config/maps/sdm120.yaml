# Eastron SDM120, a single-phase meter.
# Checked against github.com/volkszaehler/mbmd (meters/rs485/sdm120.go) and
# github.com/nmakel/sdm_modbus (sdm.py). It has met no real hardware.
value:
  - {address: 6, table: input, type: float32, unit: A, sign: 12}
  - {address: 12, table: input, type: float32, unit: W}
