"""``python -m yasa_spark`` is the ``yasa`` program."""

from yasa_spark._cli.main import main

main()
