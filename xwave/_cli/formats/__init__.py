"""Reading and writing sounds, images, arrays and tables of taps."""
