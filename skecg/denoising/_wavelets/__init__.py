"""What the wavelet methods share: the two transforms, noise estimates and shrinkage."""
