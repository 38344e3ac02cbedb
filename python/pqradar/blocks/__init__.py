"""GNU Radio blocks, and `range_doppler`, which runs their kernels on arrays."""
