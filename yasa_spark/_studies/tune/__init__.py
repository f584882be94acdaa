"""Evolutionary tuning of each sensor's SVM."""
