"""Timings as the Markdown tables that the docs quote, and as the README's chart."""

from jobs import OURS

CHARTED = "Bulk draws, ns a draw"


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def _against_the_fastest(times):
    peers = {name: time for name, time in times.items() if name != OURS}
    fastest = min(peers, key=peers.get)
    return fastest, peers[fastest] / times[OURS]


def _markdown(header, rows):
    return [f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]]


def _complete(jobs):
    return {job: times for job, times in jobs.items() if OURS in times and len(times) > 1}


def ratios(jobs):
    rows = []
    for job, times in _complete(jobs).items():
        fastest, ratio = _against_the_fastest(times)
        rows.append([job, _figure(times[OURS]), fastest, _figure(times[fastest]), f"{ratio:.2f}"])
    return _markdown(["job", OURS, "fastest peer", "its time", "ratio"], rows)


def grid(jobs):
    names = list({name: None for times in jobs.values() for name in times})
    rows = [
        [job, *(_figure(times[name]) if name in times else "" for name in names)]
        for job, times in jobs.items()
    ]
    return _markdown(["job", *names], rows)


def lines(tables):
    """`tables[title][job][contender]` is a time."""
    for title, jobs in tables.items():
        yield from ["", f"### {title}", ""]
        yield from ratios(jobs) if _complete(jobs) else grid(jobs)
    if CHARTED in tables:
        yield from ["", "### Every peer, ns a draw", "", *grid(tables[CHARTED])]


def save_chart(tables, path):
    from matplotlib.figure import Figure

    jobs = _complete(tables[CHARTED])
    figure = Figure(figsize=(8.5, 0.8 + 0.3 * len(jobs)), layout="constrained")
    panel = figure.subplots()
    for row, times in enumerate(jobs.values()):
        fastest, ratio = _against_the_fastest(times)
        panel.barh(row, ratio - 1, left=1, color="#2f6fab" if ratio >= 1 else "#d1495b")
        label = f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}"
        panel.text(1.04 * max(ratio, 1), row, f"{label} against {fastest}", va="center", size=9)
    panel.axvline(1, color="black", lw=0.8)
    panel.set_yticks(range(len(jobs)), [job.replace("`", "") for job in jobs])
    panel.set(xscale="log", xlabel="the fastest peer's time over fastinv's, one thread each")
    panel.set_xticks([0.1, 1, 2, 5, 10, 50], ["0.1", "1", "2", "5", "10", "50"])
    panel.set(xlim=(None, 700), ylim=(len(jobs) - 0.5, -0.7))
    panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)
