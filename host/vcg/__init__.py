"""The vectorcardiogram: X, Y and Z from the leads of an ECG."""
