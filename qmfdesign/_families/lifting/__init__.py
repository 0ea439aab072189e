"""The biorthogonal two-channel bank of symmetric lifting steps: linear in phase, exact and lossless."""
