"""The size-spectrum models, their grid and their kernels."""
