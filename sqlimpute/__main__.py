"""Starts the program."""

import gc


def main() -> None:
    # What importing makes is never garbage, so looking for some, now or at exit, would only cost time.
    gc.disable()
    from sqlimpute.cli import app

    gc.freeze()
    gc.enable()
    app.main()


if __name__ == "__main__":
    main()
