"""Plain array functions and compiled kernels. Nothing here knows scikit-learn."""
