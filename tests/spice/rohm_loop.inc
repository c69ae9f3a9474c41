* What the two ROHM chips share: the soft start, the error amplifier and its RC. The
* amplifier compares node pin with v_ref while node pwm is high, and otherwise puts
* the voltage of node idle on its input.

.include boost.inc

* FB is tied to SS until the pin first reaches its level, or SS is full.
Iss      0 ss {i_ss}
Css      ss 0 {c_ss} ic=0
Bstarted 0 started i = v(pin) > {v_ref} || v(ss) > 3.7 || v(started) > 0.1 ? 1 - v(started) : 0
Cstarted started 0 10n ic=0
Bamp     0 comp i = v(started) < 0.5 ? 0.1 * (v(ss) - v(comp)) :
+ max(-{i_amp}, min({i_amp}, {gm} * (v(pwm) > 0.5 ? {v_ref} - v(pin) : v(idle))))
Rcomp    comp zero {r_comp}
Ccomp    zero 0 {c_comp} ic=0
Cpin     comp 0 10p
Brails   comp 0 i = max(v(comp) - 5, 0) + min(v(comp), 0)

* PWM is high until t_dim, and then a square wave. From t_run_on, the converter stops
* run_on later than PWM falls.
Vdim     dim 0 pulse(1 0 {t_dim} 100n 100n {period / 2} {period})
Vlate    late 0 pulse(1 0 {t_run_on + run_on} 100n 100n {period / 2 - run_on} {period})
Brun     run 0 v = time > {t_run_on} ? v(late) : v(pwm)

* VOUT without the switching ripple, which an averaged model does not have.
Emean    raw 0 cap 0 1
Rmean1   raw half 1k
Cmean1   half 0 4n ic={vin}
Rmean2   half mean 100k
Cmean2   mean 0 40p ic={vin}

.save v(mean)
.tran 10n {t_end} 0 10n uic
.meas tran peak_v max v(mean) from=0 to={t_dim}
.meas tran steady_v avg v(mean) from={t_dim - 1m} to={t_dim}
