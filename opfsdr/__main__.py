"""The `opfsdr` command, and `python -m opfsdr`."""


def main() -> None:
    # Loading the commands takes long enough for a Ctrl-C to land in it.
    try:
        from opfsdr.cli import app

        app.main()
    except KeyboardInterrupt:
        raise SystemExit(130) from None


if __name__ == "__main__":
    main()
