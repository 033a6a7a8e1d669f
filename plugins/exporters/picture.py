from pathlib import Path

from unspin.sdk import Contents, Exporter


class Picture(Exporter):
    """The main plot."""

    name = "picture"
    endings = (".png", ".svg", ".pdf")
    needs = "plot"

    def write(self, contents: Contents, path: Path) -> None:
        assert contents.plot
        contents.plot(path)
