"""The classic families of wavelets, and the searches that extend them."""
