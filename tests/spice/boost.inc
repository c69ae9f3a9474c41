* A peak-current-mode boost converter, switched cycle by cycle. It takes its demand
* from node comp, switches while node run is high, and feeds node out.

* Power stage. Board files name no switch, diode or winding, so these are typical.
Vin      in 0 {vin}
Rwinding in coil 0.1
Lboost   coil sw {l_boost}
Sboost   sw cs gate 0 mosfet
Rcs      cs 0 {r_cs}
Dboost   sw out rectifier
Rsnub    sw snub 1k
Csnub    snub 0 47p
Resr     out cap 20m
Cout     cap 0 {c_out} ic={vin}
Rovp1    out ovp {r_ovp_top}
Rovp2    ovp 0 {r_ovp_bottom}
.model mosfet sw vt=0.5 vh=0.1 ron=0.1 roff=1e9
.model rectifier d is=1u n=1.3 rs=50m cjo=30p

* The clock sets a latch. The sensed current resets it, at the amplifier's demand or
* at the pulse-by-pulse limit, and so does the end of the longest duty.
Rfilter  cs cs_pin 1k $ keeps the turn-on spike from the comparator
Cfilter  cs_pin 0 33p
Vclock   clock 0 pulse(0 1 0 1n 1n {max_duty / f_sw} {1 / f_sw})
Bdemand  demand 0 v = min((v(comp) - {v_offset}) / {cs_gain}, {v_limit})
Breset   reset 0 v = max(v(cs_pin) - v(demand), min(v(clock), v(run)) < 0.5 ? 1 : -1) + 0.5
Ainputs  [clock reset] [d_clock d_reset] comparator
Ahigh    d_high pullup
Alatch   d_high d_clock_late null d_reset d_gate null latch
Adelay   d_clock d_clock_late delay
Adriver  [d_gate] [gate] driver
.model comparator adc_bridge in_low=0.5 in_high=0.5
.model pullup d_pullup
.model delay d_buffer rise_delay=5n fall_delay=5n
.model latch d_dff
.model driver dac_bridge out_low=0 out_high=1 t_rise=5n t_fall=5n

.options method=gear
