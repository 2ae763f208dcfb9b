"""`python -m lbbd`."""

from lbbd.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
