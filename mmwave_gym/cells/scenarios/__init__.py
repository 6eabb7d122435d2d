"""Every kind of file that holds a cell. `loading.py` tells them apart."""
