"""The representative beat of an ECG, and the boundaries of its P, QRS and T waves."""
