"""Compare with the real sentence-transformers and PyKEEN, and try PyTorch's tensors: `make compare-python`.

They are too large to install for every run of the tests, which use oracle.py instead.
"""

import itertools
import tempfile
import warnings

import numpy as np
import torch
from datasets import Dataset
from pykeen.evaluation import RankBasedEvaluator
from pykeen.models import DistMult
from pykeen.triples import CoreTriplesFactory
from sentence_transformers import util

import rankseek

random = np.random.default_rng(0)


class Table:
    """A model whose text "17" means row 17 of a matrix."""

    device = torch.device("cpu")
    similarity, similarity_pairwise = staticmethod(util.cos_sim), staticmethod(util.pairwise_cos_sim)

    def __init__(self, matrix):
        self.matrix = matrix

    def encode_document(self, texts, **_):
        return self.matrix[list(map(int, texts))]

    encode_query = encode_document


def compare_mining(directory):
    n, m = 3000, 200
    rows = random.normal(size=(n, 16)).astype(np.float32)
    positives = [random.choice(n, random.integers(1, 4), replace=False).tolist() for _ in range(m)]
    queries = np.array([rows[own].sum(0) + 0.3 * random.normal(size=16) for own in positives], np.float32)
    pairs = [{"anchor": str(n + q), "positive": str(id)} for q, own in enumerate(positives) for id in own]
    model = Table(np.concatenate([rows, queries]).astype(np.float64))

    def theirs(**rules):
        corpus = list(map(str, range(n)))
        mined = util.mine_hard_negatives(Dataset.from_list(pairs), model, corpus=corpus, verbose=False, **rules)
        found = [{} for _ in range(m)]
        for triplet in mined:
            found[int(triplet["anchor"]) - n][int(triplet["negative"])] = None
        return [list(ids) for ids in found]

    def ours(**rules):
        mined = rankseek.hard_negatives(index, queries, positives, **rules)
        return [ids[:length] for ids, length in zip(mined.ids.tolist(), mined.lengths, strict=True)]

    windows = [
        {"range_max": 8},
        {"range_min": 10, "range_max": 40},
        {"range_min": 20, "range_max": 400},
        {"range_min": 2},
    ]
    limits = [{}, {"absolute_margin": 0.1}, {"relative_margin": 0.2}, {"max_score": 0.6, "min_score": 0.5}]
    limits.append({"absolute_margin": 0.05, "relative_margin": 0.1, "max_score": 0.55})
    equal = short = longer = 0
    with rankseek.build(rows, f"{directory}/passages", "cosine") as index:
        for window, limit in itertools.product(windows, limits):
            for want, got in zip(*(mine(num_negatives=5, **window, **limit) for mine in (theirs, ours)), strict=True):
                # With no range_max it gives up at a depth of its own, and rankseek goes on.
                assert got == want if "range_max" in window else got[: len(want)] == want, (window, limit, got, want)
                equal, short, longer = equal + (got == want), short + (len(got) < 5), longer + (got != want)
            if "range_max" in window:
                rules = {"sampling_strategy": "random", **window, **limit}
                whole = ours(num_negatives=window["range_max"] - window.get("range_min", 0), **window, **limit)
                for pool, want, got in zip(whole, theirs(**rules), ours(**rules), strict=True):
                    assert len(want) == len(got) and set(want) | set(got) <= set(pool)
    print(f"sentence-transformers: {equal} lists equal ({short} too short in both), {longer} continued beyond its pool")


def compare_evaluation(directory):
    entities, relations = 500, 4
    triples = torch.tensor(np.unique(random.integers([60, relations, entities], size=(3000, 3)), axis=0))
    model = DistMult(triples_factory=CoreTriplesFactory.create(triples, entities, relations), embedding_dim=6)
    vectors, weights = (
        torch.tensor(random.integers(-2, 3, (n, 6))).float() for n in (entities, relations)
    )  # many ties
    model.entity_representations[0]._embeddings.weight.data = vectors
    model.relation_representations[0]._embeddings.weight.data = weights
    test = triples[::5]
    theirs = RankBasedEvaluator().evaluate(
        model, test, additional_filter_triples=[triples], use_tqdm=False, batch_size=99
    )
    known = [triples[(triples[:, 0] == head) & (triples[:, 1] == relation), 2] for head, relation, _ in test]
    names = {"mrr": "inverse_harmonic_mean_rank", "mean_rank": "arithmetic_mean_rank"}
    queries = (vectors[test[:, 0]] * weights[test[:, 1]]).requires_grad_()
    with rankseek.build(vectors.bfloat16(), f"{directory}/entities", "ip", ids=torch.arange(entities)) as index:
        for ties in ("optimistic", "pessimistic", "realistic"):
            ours = rankseek.evaluate(index, queries, test[:, 2], known=known, ties=ties)
            for name, value in ours.items():
                want = theirs.get_metric(f"tail.{ties}.{names.get(name, name.replace('@', '_at_'))}")
                assert np.isclose(value, want, rtol=1e-6), (ties, name, value, want)
            print(f"PyKEEN, {ties}: {ours}")
        assert (index.at(list(queries[:3].half()), torch.tensor(7)).ids == index.at(queries[:3].T.T, 7).ids).all()


if __name__ == "__main__":
    warnings.simplefilter("ignore", rankseek.TooFewNegatives)
    with tempfile.TemporaryDirectory() as directory:
        compare_mining(directory)
        compare_evaluation(directory)
