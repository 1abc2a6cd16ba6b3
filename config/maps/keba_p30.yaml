# KEBA KeContact P30, c-series and x-series, over TCP with `id: 255`. It gives 6 to 32 A.
# Checked against github.com/evcc-io/evcc (charger/keba-modbus.go) and OpenEMS's KEBA driver, and
# 5016 against github.com/Tinkerforge/esp32-firmware (modbus_tcp.cpp). It has met no real hardware.
setpoint: {address: 5004, scale: 0.001, unit: A}
switch: {address: 5014}
measured:
  - {address: [1008, 1010, 1012], type: uint32, scale: 0.001, unit: A}
  - {address: 1020, type: uint32, scale: 0.001, unit: W}
car: {address: 1004, type: uint32, values: [5, 7]}
failsafe: {address: 5016, scale: 0.001, unit: A, echo: 1600}
timeout: {address: 5018, echo: 1602}
