"""``spark-submit jobs/compare.py ...`` is ``yasa compare ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["compare", *sys.argv[1:]])
