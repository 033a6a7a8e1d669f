"""Takes the files that are dropped on the page, since a browser does not tell where they lie."""

from pathlib import Path

from tornado import web

#: The largest file that may be dropped.
MOST_BYTES = 500_000_000


class Upload(web.RequestHandler):
    """`PUT upload/DROP/NAME`: the files of one drop share a folder."""

    def initialize(self, folder: Path) -> None:
        self._folder = folder

    def put(self, drop: str, name: str) -> None:
        folder = (self._folder / drop).resolve()
        try:
            path = (folder / name).resolve()
            if folder not in path.parents:
                raise ValueError("its name leads out of the folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(self.request.body)
        except (OSError, ValueError) as error:
            self.set_status(400)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.write(getattr(error, "strerror", None) or str(error))
