"""``spark-submit jobs/evaluate.py ...`` is ``yasa evaluate ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["evaluate", *sys.argv[1:]])
