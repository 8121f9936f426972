import virtual_pins

virtual_pins.watch(2, lambda level: virtual_pins.drive(3, level))
virtual_pins.drive(3, virtual_pins.level(2))
