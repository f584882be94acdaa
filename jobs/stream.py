"""``spark-submit jobs/stream.py ...`` is ``yasa stream ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["stream", *sys.argv[1:]])
