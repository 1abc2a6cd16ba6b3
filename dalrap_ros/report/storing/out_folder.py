"""Where results go: standard output, and the files of an `out` folder."""

from pathlib import Path
from typing import TYPE_CHECKING

from dalrap_ros.formats.files import refuse_existing, whole_file, write_text
from dalrap_ros.report.drawing.progress import progress
from dalrap_ros.report.drawing.table import summary
from dalrap_ros.report.storing.recording_file import Encoder
from dalrap_ros.report.storing.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RECORDING, PICTURE, RESULT = 'recording.csv', 'allocation.png', 'result.json'


def plot(result: Result, path: str | Path | None = None, *, force: bool = False) -> 'Figure':
    """Draw a result, and save it as PNG, SVG or PDF if a path is given."""
    from dalrap_ros.report.drawing.figure import picture, save_figure, visits_picture

    history, visits = result.history, result.visits
    figure = picture(history) if visits is None else visits_picture(history, visits)
    if path is not None:
        save_figure(figure, Path(path), force=force)
    return figure


def check_folder(folder: Path | None, *, force: bool) -> None:
    """Refuse, before any work is done, a folder whose results would be overwritten."""
    if folder is not None:
        refuse_existing([folder / name for name in (RECORDING, PICTURE, RESULT)], force=force)


def show(result: Result, *, as_json: bool, verdict: str | None = None) -> None:
    """Print the table, or the JSON object and nothing else."""
    print(result.to_json() if as_json else summary(result, verdict), flush=True)


def write_recording(result: Result, folder: Path, *, force: bool) -> None:
    """Write the recording of a simulation."""
    encode = Encoder(result.history.axis)
    with (
        whole_file(folder / RECORDING, force=force) as draft,
        draft.open('w', encoding='utf-8') as file,
    ):
        file.writelines(map(encode, progress(result.history.samples, 'writing', 'sample')))


def write_outcome(result: Result, folder: Path, *, force: bool) -> None:
    """Write the final numbers and the picture."""
    write_text(folder / RESULT, result.to_json() + '\n', force=force)
    plot(result, folder / PICTURE, force=force)
