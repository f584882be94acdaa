"""``spark-submit jobs/report.py ...`` is ``yasa report ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["report", *sys.argv[1:]])
