"""``spark-submit jobs/scales.py ...`` is ``yasa scales ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["scales", *sys.argv[1:]])
