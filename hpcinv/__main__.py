"""``python -m hpcinv`` is the ``hpcinv`` command."""

from hpcinv.cli.main import main

main()
