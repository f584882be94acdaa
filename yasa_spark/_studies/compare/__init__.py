"""The papers' two experiments: segmenters and detectors side by side."""
