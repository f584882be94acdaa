"""``spark-submit jobs/serve.py ...`` is ``yasa serve ...``."""

import sys

from yasa_spark._cli.main import main

if __name__ == "__main__":
    main(["serve", *sys.argv[1:]])
