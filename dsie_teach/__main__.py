"""`python -m dsie_teach` is the `dsie-teach` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
