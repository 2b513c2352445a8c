"""The report of a calibration. Modules named *_section make its parts."""
