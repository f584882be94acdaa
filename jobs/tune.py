"""``spark-submit jobs/tune.py ...`` is ``yasa tune ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["tune", *sys.argv[1:]])
