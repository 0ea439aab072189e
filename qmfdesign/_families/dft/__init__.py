"""Oversampled DFT banks: the STFT, weighted overlap-add and the polyphase channelizer."""
