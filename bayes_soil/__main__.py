import sys

from bayes_soil.cli import main

if __name__ == "__main__":
    sys.exit(main())
