from pathlib import Path

from unspin.sdk import Contents, Exporter


class Mat(Exporter):
    """Arrays for MATLAB."""

    name = "mat"
    endings = (".mat",)
    needs = "variables"

    def write(self, contents: Contents, path: Path) -> None:
        from scipy.io import savemat

        assert contents.variables
        with path.open("wb") as file:
            savemat(file, contents.variables(), do_compression=True, oned_as="column")
