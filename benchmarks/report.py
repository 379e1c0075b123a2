"""What pytest-benchmark recorded, as the Markdown tables and the charts that the docs quote."""

from pathlib import Path

import numpy as np
from jobs import OURS

PROGRAMS, BULK = "Whole programs, ms", "Bulk draws, ns a draw"
GRIDS = LAWS, SEQUENCES, COMPILED = "laws from Python", "sequences and forms", "laws in `@njit`"


def tables_of(benchmarks):
    """`tables[title][job][contender]` is the least time of a round, or a peak of memory."""
    tables = {}
    for benchmark in benchmarks:
        title, job, contender = (benchmark.params[key] for key in ("table", "job", "contender"))
        figures = {title: benchmark.stats.min * 1e9 / benchmark.extra_info["units"]}
        if peak := benchmark.extra_info.get("peak_megabytes"):
            figures[f"{title.rsplit(', ', 1)[0]}, peak memory in MB"] = peak
        for title, figure in figures.items():
            tables.setdefault(title, {}).setdefault(job, {})[contender] = figure
    return tables


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def _against_the_fastest(times):
    peers = {name: time for name, time in times.items() if name != OURS}
    fastest = min(peers, key=peers.get)
    return fastest, peers[fastest] / times[OURS]


def _ratios(jobs):
    return {job: _against_the_fastest(times)[1] for job, times in jobs.items()}


def _mean(ratios):
    return f"{np.exp(np.log(list(ratios.values())).mean()):.2f}"


def _markdown(header, rows):
    return [f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]]


def _table(jobs):
    """Every contender's time and, if fastinv is one of them, its ratio."""
    names = list({name: None for times in jobs.values() for name in times})
    rows = [
        [job, *(_figure(times[name]) if name in times else "" for name in names)]
        for job, times in jobs.items()
    ]
    if OURS not in names:
        return _markdown(["job", *names], rows)
    pairs = zip(rows, _ratios(jobs).values(), strict=True)
    return _markdown(
        ["job", "ratio", *names], [[row[0], f"**{r:.2f}**", *row[1:]] for row, r in pairs]
    )


def _crossed_table(jobs):
    """For jobs that are named by a row and a column."""

    def cell(times):
        if times is None:
            return ""
        fastest, ratio = _against_the_fastest(times)
        return f"**{ratio:.2f}** ({_figure(times[OURS])} / {_figure(times[fastest])})"

    rows, columns = ({job[axis]: None for job in jobs} for axis in (0, 1))
    body = [[row, *(cell(jobs.get((row, column))) for column in columns)] for row in rows]
    ratios = _ratios(jobs)
    means = [_mean({job: r for job, r in ratios.items() if job[1] == column}) for column in columns]
    peers = " or ".join({_against_the_fastest(times)[0]: None for times in jobs.values()})
    return [
        f"Each cell is the ratio, then the times of {OURS} / {peers}.",
        "",
        *_markdown(["job", *columns], [*body, ["geometric mean", *(f"**{m}**" for m in means)]]),
    ]


def _grid_summary(tables):
    rows = []
    for title in (title for title in GRIDS if title in tables):
        ratios = _ratios(tables[title])
        worst, counts = (
            min(ratios, key=ratios.get),
            (np.less(list(ratios.values()), r).sum() for r in (1, 1.5)),
        )
        rows.append(
            [
                title,
                str(len(ratios)),
                _mean(ratios),
                *map(str, counts),
                f"{ratios[worst]:.2f}: {', '.join(worst)}",
            ]
        )
    return _markdown(["grid", "cells", "geometric mean", "under 1", "under 1.5", "least"], rows)


def lines(tables):
    for title, jobs in tables.items():
        if title not in GRIDS:
            layout = _table if isinstance(next(iter(jobs)), str) else _crossed_table
            yield from ["", f"### {title}", "", *layout(jobs)]
    if tables.keys() & GRIDS:
        yield from ["", "### The grid", "", *_grid_summary(tables), ""]
        for title in tables.keys() & GRIDS:
            yield from (f"{cell}: {r:.2f}" for cell, r in _ratios(tables[title]).items() if r < 1.5)


def _heat_map(panel, ratios):
    from matplotlib.colors import TwoSlopeNorm

    rows, columns = ({cell[axis]: None for cell in ratios} for axis in (0, 1))
    columns = sorted(
        columns,
        key=lambda name: ("fixed", "changing", "array", "@njit", "n").index(name.split()[0]),
    )
    values = np.array([[ratios.get((row, column), np.nan) for column in columns] for row in rows])
    panel.imshow(np.log2(values), cmap="RdBu", norm=TwoSlopeNorm(0, -2, 7), aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value):
            text, color = f"{value:.{value < 9.95:d}f}", "white" if value > 24 else "black"
            panel.text(column, row, text, ha="center", va="center", size=8, color=color)
    labels = [
        name.replace(" ", "\n").replace("None", "one").replace("100000", "10⁵") for name in columns
    ]
    panel.set_xticks(range(len(columns)), labels, size=7)
    panel.set_yticks(range(len(rows)), rows, size=8)
    panel.tick_params(length=0, labeltop=True, labelbottom=False)
    panel.spines[:].set_visible(False)


def _grid_chart(figure, tables):
    figure.set_size_inches(15, 8.5)
    figure.suptitle("NumPy's time over fastinv's, by the kind of parameters and the size")
    laws, sequences = figure.subplots(1, 2, width_ratios=[19, 5])
    _heat_map(laws, _ratios(tables[LAWS] | tables[COMPILED]))
    _heat_map(sequences, _ratios(tables[SEQUENCES]))


def _bulk_chart(figure, jobs):
    figure.set_size_inches(8.5, 0.8 + 0.24 * len(jobs))
    panel = figure.subplots()
    for row, times in enumerate(jobs.values()):
        fastest, ratio = _against_the_fastest(times)
        panel.barh(row, ratio - 1, left=1, color="#2f6fab" if ratio >= 1 else "#d1495b")
        label = f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}"
        panel.text(1.04 * max(ratio, 1), row, f"{label} against {fastest}", va="center", size=9)
    panel.axvline(1, color="black", lw=0.8)
    panel.set_yticks(range(len(jobs)), [job.replace("`", "") for job in jobs])
    panel.set(xscale="log", xlabel="the fastest peer's time over fastinv's, one thread each")
    panel.set_xticks([1, 2, 5, 10, 50], ["1", "2", "5", "10", "50"])
    panel.set(xlim=(None, 400), ylim=(len(jobs) - 0.5, -0.7))
    panel.spines[["top", "right"]].set_visible(False)


def _rates_chart(figure, jobs, cpu):
    """The README's chart: the commonest laws, with NumPy at its faster bit generator."""
    laws = ["exponential", "normal", "lognormal", "gamma 2.5", "beta (2.5, 4)"]
    laws += ["binomial (100, 0.3)"]
    colors = {OURS: "#2f6fab", "mkl_random": "#e0a030", "NumPy": "#999999"}
    figure.set_size_inches(7.5, 4.2)
    panel = figure.subplots()
    for place, (library, color) in enumerate(colors.items()):
        rates = [
            max((1e3 / time for name, time in jobs[law].items() if library in name), default=np.nan)
            for law in laws
        ]
        rows = np.arange(len(laws)) + 0.27 * (place - 1)
        bars = panel.barh(rows, rates, 0.25, color=color, label=library)
        panel.bar_label(bars, fmt="{:,.0f}", padding=3, size=9)
    panel.set_yticks(range(len(laws)), laws, size=11)
    panel.set(xticks=[], ylim=(len(laws) - 0.5, -0.5))
    panel.set_title(f"Millions of draws a second on one thread, {cpu}", loc="left", size=11)
    panel.spines[["top", "right", "bottom"]].set_visible(False)
    panel.legend(loc="center right", frameon=False, fontsize=11)


def save_charts(tables, folder, cpu):
    from matplotlib.figure import Figure

    if tables.keys() >= set(GRIDS):
        _grid_chart(figure := Figure(layout="constrained"), tables)
        figure.savefig(Path(folder, "grid.png"), dpi=100)
    if BULK in tables:
        _bulk_chart(figure := Figure(layout="constrained"), tables[BULK])
        figure.savefig(Path(folder, "ratios.png"), dpi=100)
        _rates_chart(figure := Figure(layout="constrained"), tables[BULK], cpu)
        figure.savefig(Path(folder, "rates.png"), dpi=100)
