"""`python -m qnverify` is the `qnverify` command."""

from qnverify.cli import main

if __name__ == "__main__":
    main()
