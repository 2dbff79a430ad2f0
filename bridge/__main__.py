"""The salmon-bridge command."""

import sys

from bridge.r.head_start import start_r


def main() -> None:
    start_r(sys.argv[1:])
    from bridge import cli

    cli.main()


if __name__ == "__main__":
    main()
