"""The built-in cell libraries, as `nanoecg characterize` writes them."""
