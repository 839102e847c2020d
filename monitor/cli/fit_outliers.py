"""`lowtide fit outliers`: fit the model that colours the trace."""

from pathlib import Path

import click

from drivers.times import format_duration
from monitor.cli.fitting import credit_option, files_and_out
from monitor.cli.reading import load_recording, reading_options
from replay.formats import ReadOptions


@click.command("outliers", short_help="The model that colours the trace.")
@files_and_out
@credit_option
@reading_options
def command(
    files: tuple[Path, ...], out: Path, credit: str | None, read_options: ReadOptions
) -> None:
    """Fit the model that colours the trace, and cross-validate it by subject.

    Give one file a subject, all from one kind of sensor. To use the model, set `model` under
    [outliers] in the configuration.
    """
    from monitor.engine.outliers import BAND_SPANS
    from monitor.models.outliers import save_outlier_model
    from monitor.trials.fitting.outliers import fit_outliers, reading_steps

    fit = fit_outliers([reading_steps(load_recording(path, read_options)) for path in files])
    interval = format_duration(fit.model.interval_s)
    for path, pairs in zip(files, fit.pairs, strict=True):
        if not pairs:
            name = click.format_filename(path.name)
            click.echo(f"{name}: left out, as it has no readings {interval} apart", err=True)
    save_outlier_model(
        out,
        fit.model,
        credit=credit,
        command=" ".join(["lowtide fit outliers", *(p.name for p in files), "--out", out.name]),
        bandwidth=fit.bandwidth,
        held_out_pct=fit.coverage_pct,
    )
    click.echo(f"{sum(fit.pairs):,} pairs of readings {interval} apart; bandwidth {fit.bandwidth}")
    held_out = "subjects" if fit.by_subject else "stretches of the one recording"
    click.echo(f"Coverage of held-out {held_out}:")
    for band, share in fit.coverage_pct.items():
        click.echo(f"  within {band:7}{share:5.1f}%  (nominal {BAND_SPANS[band]:.0f}%)")
