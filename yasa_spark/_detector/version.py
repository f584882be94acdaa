"""The detector's version, recorded with every run, model and checkpoint.

Raise it with any change to the detector's results or to what a checkpoint holds. A run that meets state of another
version builds it again from the stored blocks, and leaves the published rows alone. Version 1 is release 0.1.0.
"""

DETECTOR_VERSION = 4
