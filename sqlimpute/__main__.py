"""Starts the program."""

import gc
import os


def main() -> None:
    # What importing makes is never garbage, so looking for some, early or at exit, would only cost time.
    gc.set_threshold(200_000)
    # pydantic would search every installed package for plug-ins that watch its models.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    from sqlimpute.cli import app

    try:
        app.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
