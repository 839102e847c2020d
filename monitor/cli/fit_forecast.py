"""`lowtide fit forecast`: fit the model that predicts lows."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Final

import click

from monitor.cli.fitting import credit_option, files_and_out
from monitor.cli.options import settings_options
from monitor.cli.reading import load_recording, reading_options
from monitor.engine.settings import Settings
from replay.formats import ReadOptions

_RISKS: Final = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5)


@click.command("forecast", short_help="The model that predicts lows.")
@files_and_out
@credit_option
@settings_options
@reading_options
def command(
    files: tuple[Path, ...],
    out: Path,
    credit: str | None,
    settings: Settings,
    read_options: ReadOptions,
) -> None:
    """Fit the model that predicts lows, and cross-validate it by subject.

    Give one file a subject. To use the model, set `model` under [alarms.predicted] in the
    configuration.
    """
    from monitor.models.forecast import forecast_model, save_forecast_model
    from monitor.trials.fitting.forecast.examples import REGIMES
    from monitor.trials.fitting.forecast.fit import fit_forecast
    from monitor.trials.fitting.forecast.scores import Forecasts, accuracy, score_forecasts
    from monitor.trials.fitting.forecast.summary import accuracy_lines, alarm_lines
    from monitor.trials.fitting.forecast.traces import trace_of

    others = settings.changed({"alarms": {"predicted": {"enabled": False, "model": None}}})
    traces = [trace_of(load_recording(path, read_options), others) for path in files]
    for path, trace in zip(files, traces, strict=True):
        if not trace.joined.any():
            name = click.format_filename(path.name)
            click.echo(f"{name}: left out, as it has no unbroken run of glucose", err=True)
    fit = fit_forecast(traces, settings.limits, _progress)

    low_edge, risk = settings.limits.edges[1], settings.alarms.predicted.risk
    held_out, shipped = [], []
    for number in _progress(range(len(fit.held_out)), "Scoring"):
        trace, model = fit.held_out[number]
        held_out.append(Forecasts.made(trace, model, low_edge))
        shipped.append(Forecasts.made(trace, forecast_model(), low_edge))
    scores = {
        f"risk = {each:g}": score_forecasts(held_out, each, low_edge)
        for each in sorted({*_RISKS, risk})
    }
    words = ["lowtide fit forecast", *(path.name for path in files), "--profile", settings.profile]
    save_forecast_model(
        out,
        fit.model,
        credit=credit,
        command=" ".join([*words, "--out", out.name]),
        low_limit=settings.limits.text(settings.limits.low),
        held_out={"risk": risk}
        | {name: round(value, 2) for name, value in asdict(scores[f"risk = {risk:g}"]).items()},
    )
    scores[f"shipped model, risk = {risk:g}"] = score_forecasts(shipped, risk, low_edge)

    click.echo(f"Fitted to {fit.dips:,} falls under {settings.limits.text(settings.limits.low)}.")
    if kept := [regime for regime in REGIMES if regime not in fit.refitted]:
        click.echo(f"Too few examples, so kept as shipped: {' and '.join(kept)} streams.")
    lone = sum(trace.joined.any() for trace in traces) == 1
    click.echo(f"\nOn held-out {'stretches of the one recording' if lone else 'subjects'}:\n")
    click.echo("\n".join([*alarm_lines(scores), "", *accuracy_lines(accuracy(held_out, low_edge))]))


def _progress(steps: Sequence[int], stage: str) -> Iterable[int]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    if not console.is_terminal:
        console.print(f"{stage}…")
        return steps
    return track(steps, stage, console=console, transient=True)
