"""Random questions for any reader, checked against the oracle."""

import math
import warnings
from fractions import Fraction

import numpy as np
from numpy.testing import assert_array_equal

import rankseek
from oracle import measures, window_of_negatives


def expect(result, lines, width=None):
    """Check rows against a list of (rank, id, score) for each query, padding and all."""
    width = max(map(len, lines), default=0) if width is None else width
    padding = (0, None if result.ids.dtype == object else -1, math.nan)
    padded = [line + [padding] * (width - len(line)) for line in lines]
    assert result.lengths.tolist() == list(map(len, lines))
    assert result.ranks.tolist() == [[row[0] for row in line] for line in padded]
    assert result.ids.tolist() == [[row[1] for row in line] for line in padded]
    assert_array_equal(result.scores, np.reshape([[row[2] for row in line] for line in padded], (len(lines), width)))


def check_every_operation(reader, data, kind, n=5):
    random, queries = data.random, data.draw(n)
    queries[0] = data.vectors[0]
    filters, masks = data.filters(kind, n)
    orders = [data.order(query, kept) for query, kept in zip(queries, masks, strict=True)]

    offsets = np.array([0, *(random.integers(len(order) + 3) for order in orders[1:])])
    rows = reader.page(queries, offset=offsets, limit=6, attributes="year", **filters)
    expect(rows, [order[offset : offset + 6] for order, offset in zip(orders, offsets, strict=True)], 6)
    assert rows.totals.tolist() == list(map(len, orders))
    years = dict(zip(data.ids.tolist(), data.years.tolist(), strict=True))
    filled = rows.ranks > 0
    assert rows.attributes["year"][filled].tolist() == [years[id] for id in rows.ids[filled].tolist()]

    ends = np.sort([random.choice([row[2] for row in order] or [0.0], 2) for order in orders])
    for low, high in [(ends[:, 0], ends[:, 1]), (ends[:, 0], None), (None, ends[:, 1])]:
        bands = [
            [row for row in order if (low is None or row[2] >= low[i]) and (high is None or row[2] <= high[i])]
            for i, order in enumerate(orders)
        ]
        assert reader.count(queries, low, high, **filters).tolist() == list(map(len, bands))
        skip = int(random.integers(len(bands[0]) + 2))
        rows = reader.band(queries, low, high, offset=skip, limit=4, **filters)
        expect(rows, [band[skip : skip + 4] for band in bands], 4)
        assert rows.counts.tolist() == list(map(len, bands))
    expect(reader.band(queries, max=ends[:, 1], offset=1, **filters), [band[1:] for band in bands])

    if min(map(len, orders)) >= 2:
        check_ranks(reader, random, queries, orders, filters)


def check_ranks(reader, random, queries, orders, filters):
    least = min(map(len, orders))
    ranks = [1, -1, *random.integers(1, least + 1, 2).tolist(), -int(random.integers(1, least + 1)), 1]
    expect(reader.at(queries, ranks, **filters), [[order[r - (r > 0)] for r in ranks] for order in orders])
    own = [random.integers(1, len(order) + 1, random.integers(1, 4)) for order in orders]
    known = [[order[r - 1] for r in rs] for order, rs in zip(orders, own, strict=True)]
    expect(reader.at(queries, own, **filters), known)
    shares = ["0", "0.07", "0.5", "1"]
    wanted = [[order[max(1, math.ceil(Fraction(p) * len(order))) - 1] for p in shares] for order in orders]
    expect(reader.at(queries, quantile=list(map(float, shares)), **filters), wanted)

    for keyword, value in [("kappa", 4), ("eps", 0.25)]:
        windows = []
        for order in orders:
            size = min(value, len(order)) if keyword == "kappa" else math.ceil(len(order) / 4)
            first = min(max(ranks[2] - (size - 1) // 2, 1), len(order) - size + 1)
            windows.append(order[first - 1 : first - 1 + size])
        expect(reader.around(queries, ranks[2], **{keyword: value}, **filters), windows, 4 if value == 4 else None)

    ids = [[row[1] for row in line] for line in known]
    standing = reader.rank(queries, ids, **filters)
    expect(standing, known)
    assert_array_equal(reader.score(queries, ids, **filters).scores, standing.scores)
    for i, line in enumerate(known):
        for j, (_, _, score) in enumerate(line):
            tied = [row[0] for row in orders[i] if row[2] == score]
            assert (standing.best[i, j], standing.worst[i, j]) == (tied[0], tied[-1])

    first = int(random.integers(1, least))
    gap = reader.gap(queries, first, -1, **filters)
    for i, order in enumerate(orders):
        widths = np.abs(np.diff([row[2] for row in order[first - 1 :]]))
        before, after = order[first - 1 + widths.argmax() :][:2]
        assert (gap.widths[i], gap.before.ids[i], gap.after.ranks[i]) == (widths.max(), before[1], after[0])


def check_mining(reader, data, kind, n=6):
    random, queries = data.random, data.draw(n)
    filters, masks = data.filters(kind, n)
    tops = [data.order(query)[:12] for query in queries]
    positives = [[top[r][1] for r in random.integers(len(top), size=random.integers(1, 4))] for top in tops]
    most = max(len(set(own)) for own in positives)
    # Limits that no tied score meets exactly, since the oracle rounds otherwise.
    middle = -2.4321 if data.metric == "l2" else 0.4321
    for rules in [
        {},
        {"range_min": 4, "range_max": 12, "absolute_margin": 0.0123},
        {"range_min": 2, "relative_margin": 0.1234, "absolute_margin": 0.0},
        {"range_max": 40, "max_score": middle + 0.4, "min_score": middle - 0.2},
        {"range_min": 30, "range_max": 330, "absolute_margin": 0.0234},
    ]:
        k = rules["num_negatives"] = int(random.integers(1, 6))
        windows = [window_of_negatives(data, queries[i], positives[i], most, masks[i], **rules) for i in range(n)]
        with warnings.catch_warnings(record=True, action="always") as caught:
            top = rankseek.hard_negatives(reader, queries, positives, **rules, **filters)
            sample = rankseek.hard_negatives(reader, queries, positives, sampling_strategy="random", **rules, **filters)
        said = [w.category for w in caught if issubclass(w.category, rankseek.RankseekWarning)]
        assert said == [rankseek.TooFewNegatives] * 2 * any(len(window) < k for window in windows)
        assert top.ids.shape == sample.ids.shape == (n, k)
        for i, window in enumerate(windows):
            assert top.ids[i, : top.lengths[i]].tolist() == window[:k]
            places = [window.index(id) for id in sample.ids[i, : sample.lengths[i]].tolist()]
            assert places == sorted(set(places))
            assert len(places) == min(k, len(window))


def check_evaluation(reader, data, n=20):
    queries = data.draw(n)
    orders = [[id for _, id, _ in data.order(query)][:15] for query in queries]
    targets = [order[data.random.integers(len(order))] for order in orders]
    known = [order[i % 2 :: 3] for i, order in enumerate(orders)]
    for ties in ("optimistic", "pessimistic", "realistic"):
        got = rankseek.evaluate(reader, queries, targets, known=known, ties=ties)
        assert got == measures(data, queries, targets, known, ties)
    assert rankseek.evaluate(reader, queries, targets) == measures(data, queries, targets, [[]] * n, "realistic")
