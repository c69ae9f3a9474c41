"""What `bl.help()` prints. It is apart, since it takes a kilobyte of the heap."""

HELP = """\
bl.on(60)                       light the panel; without a level, at the last one
bl.off()                        shut down as the datasheet asks
bl.brightness(30, fade_ms=500)  perceived lightness, 0 to 100; without one, returns it
bl.scan(True)                   light the strings in turn, in step with VSYNC
bl.zones([100, 50, ...])        dim each string by itself, 0 to 100
bl.status()                     the state, the readings and any present fault
bl.log()                        the fault log; bl.log(trace=True) adds the traces
bl.clear()                      lift a lock-out and forget the diagnosis; keeps the log
bl.locate()                     find bad strings by lighting each alone (it flashes)
bl.calibrate()                  learn a healthy panel, in 30 s; vout=40.2 from a meter
bl.calibration()                what it has learnt
bl.on_change(function)          have function(state, cause) called at each change"""
