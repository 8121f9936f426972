"""`holter show`: one use of a recording, as a timeline."""

from pathlib import Path
from typing import Annotated

import typer

from holter_cli import options
from holter_cli.status import Status, after_lost_output


def show(
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="Of a run or a monitor.")],
    use: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of the use. Default: the first that failed."),
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Judge a monitored device by this model."),
    ] = None,
    html: options.Html = None,
    vcd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the use for a waveform viewer.")
    ] = None,
) -> int:
    """Show one use as a timeline: its states, stimuli, responses and failures."""
    from holter.core.report_marks import HTML_MARK
    from holter.core.text import printable
    from holter.model.read import read_model
    from holter.recording.timelines import timeline_of_use
    from holter.views.console import console
    from holter.views.timeline_text import print_timeline
    from holter.views.timeline_vcd import VCD_MARK, timeline_vcd
    from holter_cli.files import check_reports, write_report

    check_reports([(html, HTML_MARK), (vcd, VCD_MARK)], [recording, model])
    timeline = timeline_of_use(recording, use, read_model(model) if model else None)

    def page() -> str:
        from holter.views.html.timeline import timeline_page

        return timeline_page(timeline)

    files = ((html, page), (vcd, lambda: timeline_vcd(timeline)))
    written = {path: write_report(path, make) for path, make in files if path}
    print_timeline(timeline, console())
    for path in filter(written.get, written):
        print(printable(f"Written: {path}"))
    return Status.DONE if all(written.values()) else after_lost_output(Status.DONE)
