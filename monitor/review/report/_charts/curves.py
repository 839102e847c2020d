"""The charts of complexity and of outcomes."""

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import NullLocator

from monitor.review._complexity import Complexity
from monitor.review._roc import Roc
from monitor.review.report._charts import canvas
from monitor.review.report._charts.canvas import BLUE, FAINT


def fluctuation_plot(found: Complexity) -> Markup:
    figure, axes = canvas.tile("Length of segment", "Fluctuation (logarithmic)")
    minutes = np.array(found.monofractal.scales) * found.interval_minutes
    x, y = np.log(minutes), np.log(found.monofractal.fluctuations)
    axes.plot(x, y.mean() + found.monofractal.exponent * (x - x.mean()), color=FAINT, lw=0.9)
    axes.plot(x, y, "o", ms=3.8, mew=0, color=BLUE)
    ticks = [m for m in (5, 15, 30, 60, 120, 240, 480, 1440) if minutes[0] <= m <= minutes[-1]]
    ticks = ticks[::2] if len(ticks) > 5 else ticks
    axes.set_xticks(np.log(ticks), [f"{m} min" if m < 60 else f"{m // 60} h" for m in ticks])
    axes.yaxis.set_major_locator(NullLocator())
    return canvas.inline_svg(figure, "Fluctuation against length of segment")


def exponent_plot(found: Complexity) -> Markup:
    figure, axes = canvas.tile("Order q", "Exponent H(q)")
    axes.plot(found.multifractal.orders, found.multifractal.exponents, "o-", ms=2.5, color=BLUE)
    return canvas.inline_svg(figure, "Scaling exponent against order")


def spectrum_plot(found: Complexity) -> Markup:
    figure, axes = canvas.tile("Singularity exponent h", "Dimension D")
    spectrum = found.multifractal
    axes.plot(spectrum.singularities, spectrum.dimensions, "o-", ms=2.5, color=BLUE)
    axes.locator_params(nbins=5)
    return canvas.inline_svg(figure, "Multifractal spectrum")


def roc_plot(roc: Roc) -> Markup:
    figure, axes = canvas.tile("False positive rate", "True positive rate")
    x, y = (0, *roc.false_positive_rates), (0, *roc.true_positive_rates)
    axes.plot([0, 1], [0, 1], color=FAINT, lw=0.7, ls=(0, (4, 3)))
    axes.fill_between(x, y, color=BLUE, alpha=0.08, lw=0)
    axes.plot(x, y, color=BLUE, lw=1.6, clip_on=False, zorder=3)
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    return canvas.inline_svg(figure, "ROC curve")
