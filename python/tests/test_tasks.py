"""hard_negatives and evaluate against brute force."""

import numpy as np
import pytest

import rankseek
from oracle import FILTERS, Data
from trials import check_evaluation, check_mining


@pytest.mark.parametrize("seed", range(12))
def test_against_brute_force(seed):
    data = Data(seed, n=[9, 400, 400][seed // 4])
    with rankseek.build(data.vectors, "rows", **data.arguments()) as index:
        for kind in ("none", FILTERS[1 + seed % 5]):
            check_mining(index, data, kind)
        check_evaluation(index, data)


@pytest.fixture
def line():
    """Row i is at distance i from the origin."""
    with rankseek.build(np.arange(1000)[:, None], "line", "l2", attributes={"n": np.arange(1000)}) as index:
        yield index


@pytest.mark.parametrize("width", [8, 400])
def test_samples_are_seeded_and_reach_the_whole_window(line, width, monkeypatch):
    def mine(seed, n=3000):
        rules = {"range_min": 5, "range_max": 5 + width, "absolute_margin": 3, "sampling_strategy": "random"}
        return rankseek.hard_negatives(line, np.zeros((n, 1)), [[0, 1]] * n, seed=seed, attributes="n", **rules)

    first = mine(1)
    assert (first.attributes["n"] == first.ids).all()
    assert (first.similarities == -first.ids).all()
    ids, times = np.unique(first.ids, return_counts=True)
    assert ids.tolist() == list(range(9, width + 8))  # rows 4 to 8 are skipped, and the pool has width + 8
    assert np.abs(times - times.mean()).max() < 5 * np.sqrt(times.mean())
    assert (mine(2, 50).ids != first.ids[:50]).any()
    line._channel.limits = line._channel.limits._replace(queries=7)
    for listed in (0, 1000):
        monkeypatch.setattr("rankseek._miner._LISTED", listed)
        assert (mine(1, 50).ids == first.ids[:50]).all()


def test_one_query_stored_rows_and_own_margins(line):
    assert rankseek.hard_negatives(line, [0], [0, 2]).ids.tolist() == [1, 3, 4]
    assert rankseek.hard_negatives(line, like=[5], positives=[6], num_negatives=2).ids.tolist() == [[4, 3]]
    mined = rankseek.hard_negatives(line, [[0], [0]], 1, num_negatives=1, absolute_margin=[1, 900])
    assert mined.ids.tolist() == [[2], [901]]
    assert rankseek.hard_negatives(line, [[0]], [[]], num_negatives=1).ids.tolist() == [[0]]
    assert rankseek.evaluate(line, like=[5], targets=[7], known=[[5, 7]], ks=3)["mean_rank"] == 3.5


def test_too_few(line):
    with pytest.warns(rankseek.TooFewNegatives, match="1 of 2 queries have fewer than 3 negatives, first query 1"):
        mined = rankseek.hard_negatives(line, [[0], [0]], [0, 998], absolute_margin=1)
    assert (mined.ids.tolist(), mined.lengths.tolist()) == ([[1, 2, 3], [999, -1, -1]], [3, 1])


def test_refusals(line):
    mine, evaluate = rankseek.hard_negatives, rankseek.evaluate
    for call, message in [
        (lambda: mine(line, [[0], [0]], [1]), "positives has 1 entries for 2 queries"),
        (lambda: mine(line, [[0], [0]], [1, 5000]), "query 1: positives: .*5000"),
        (lambda: mine(line, [[0]], [[]], absolute_margin=1), "positives has an empty list"),
        (lambda: mine(line, [0], 1, range_min=5, range_max=6), "no room for num_negatives"),
        (lambda: mine(line, [0], 1, num_negatives=0), "num_negatives must be"),
        (lambda: mine(line, [0], 1, sampling_strategy="hard"), "sampling_strategy"),
        (lambda: mine(line, [0], 1, min_score=1, max_score=0), "min_score is above"),
        (lambda: evaluate(line, [[0]], [5000]), "query 0: targets: .*5000"),
        (lambda: evaluate(line, [[0]], [[1, 2]]), "targets must have one id"),
        (lambda: evaluate(line, [[0]], [1], known=[[1], [2]]), "known has 2 entries"),
        (lambda: evaluate(line, [[0]], [1], ties="mean"), "ties must be"),
    ]:
        with pytest.raises(rankseek.Error, match=message):
            call()
