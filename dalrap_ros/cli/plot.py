"""dalrap plot."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dalrap_ros.cli import common
from dalrap_ros.report.drawing.figure import picture, save_figure
from dalrap_ros.report.storing.out_folder import RECORDING
from dalrap_ros.report.storing.recording_file import read_recording


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        'recording', type=Path, metavar='RECORDING', help=f'a {RECORDING}, or its folder'
    )
    common.add_output(
        parser, 'FILE', required=False, help='a .png, .svg or .pdf (default: beside the recording)'
    )


def main(args: Namespace) -> int:
    path = args.recording / RECORDING if args.recording.is_dir() else args.recording
    figure = picture(read_recording(path))
    save_figure(figure, out := args.out or path.with_suffix('.png'), force=args.force)
    print(f'wrote {out}')
    return 0
