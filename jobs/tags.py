"""``spark-submit jobs/tags.py ...`` is ``yasa tags ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["tags", *sys.argv[1:]])
