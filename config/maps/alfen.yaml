# Alfen Eve (NG9xx), over TCP, where `id` is the socket. Its watchdog is set in Alfen's installer
# tool and not over Modbus: make its safe current and its validity time fit the unit's `failsafe`.
# Checked against github.com/evcc-io/evcc (charger/alfen.go) and github.com/ThaStealth/alfen_modbus.
# It has met no real hardware.
setpoint: {address: 1210, type: float32, unit: A}
measured:
  - {address: [320, 322, 324], type: float32, unit: A}
  - {address: 344, type: float32, unit: W}
car: {address: 1201, values: [16945, 16946, 17201, 17202, 17457, 17458]}    # B1 to D2, in ASCII
