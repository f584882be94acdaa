"""``spark-submit jobs/ingest.py ...`` is ``yasa ingest ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["ingest", *sys.argv[1:]])
