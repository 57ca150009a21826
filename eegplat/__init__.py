"""Classify psychiatric disorders from EEG, with scores that hold for new people.

The names in __init__.pyi are the whole public interface. Each is imported on first use, so that
the command line starts without loading scikit-learn or MLflow.
"""

import lazy_loader

from eegplat import numba_cache

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

numba_cache.provide_numba_cache()
