"""
Train the networks
==================

This runs the recipe of ``NeuralDenoiser(version=2)``, or with ``--quality`` that of the
first quality network. Both lie in ``examples/training``, beside ``third_denoiser.py`` and
``second_quality.py``, which go on to today's networks. ``--help`` lists their options::

    python examples/train_network.py DATA checkpoints/

To fit the denoiser to your own recordings, use ``NeuralDenoiser(adapt=True)`` instead.
"""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    name = "quality.py" if "--quality" in sys.argv else "denoiser.py"
    options = [option for option in sys.argv[1:] if option != "--quality"]
    recipe = Path(__file__).with_name("training") / name
    sys.exit(subprocess.call([sys.executable, recipe, *options]))
