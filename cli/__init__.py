"""The `unspin` command. Its modules are private."""


def main() -> None:
    from ._app import app

    app(prog_name="unspin")
