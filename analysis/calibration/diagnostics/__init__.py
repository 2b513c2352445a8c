"""How good a calibration is: its skill, what it learned of the parameters, and the verdict."""
