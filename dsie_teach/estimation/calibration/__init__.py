"""Learning the sensors' gains and noise from a healthy stretch. `calibrate.py` has `calibrate`."""
