"""`python -m sojourn`, for a machine whose scripts folder is not on the path."""

from .commands import main

if __name__ == "__main__":
    main()
