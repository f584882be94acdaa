"""``spark-submit jobs/run.py ...`` is ``yasa run ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
