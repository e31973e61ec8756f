"""What kernels are written with: the decorators, and elementary functions that vectorise."""
