"""``spark-submit jobs/compact.py ...`` is ``yasa compact ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["compact", *sys.argv[1:]])
