"""Brute force in NumPy and plain Python. It imports nothing of rankseek."""

import numpy as np

FILTERS = ["none", "where", "only", "exclude", "own only", "own exclude"]


def scores_of(metric, rows, query):
    """The reference score, with every sum taken from the first value to the last."""
    stored = np.float64 if metric == "linear" else np.float32
    rows, query = (np.asarray(x).astype(stored).astype(np.float64) for x in (rows, query))

    def total(terms):
        return np.cumsum(terms, axis=-1)[..., -1]

    if metric == "l2":
        return np.sqrt(total((rows - query) ** 2))
    if metric != "cosine":
        return total(rows * query)
    norms = np.sqrt(total(query * query)) * np.sqrt(total(rows * rows))
    return np.clip(1 - np.divide(total(rows * query), norms, out=np.zeros(len(rows)), where=norms > 0), 0, 2)


class Data:
    """Rows with an attribute `year`, in one of several shapes."""

    def __init__(self, seed, n=None, metric=None, shape=None, strings=None):
        self.random = random = np.random.default_rng(seed)
        self.metric = metric or ["l2", "cosine", "ip", "linear"][seed % 4]
        self.shape = shape or ["normal", "ties", "sorted"][seed % 3]
        n = random.choice([7, 300, 2000]) if n is None else n
        self.dim = int(random.integers(2, 9))
        self.vectors = self.draw(n)
        if self.shape == "sorted":
            self.vectors = self.vectors[np.argsort(scores_of(self.metric, self.vectors, self.vectors[0]))]
        self.ids = np.arange(n) * 64 - 128 if self.shape == "sorted" else random.permutation(3 * n)[:n] + 2**60
        if seed % 5 >= 3 if strings is None else strings:
            first = "aé\U0001f600\uff3a"  # the last two have another order in UTF-16
            self.ids = np.array([f"{first[id % 4]}{id}" for id in self.ids.tolist()], object)
        self.years = random.integers(2000, 2025, n)

    def draw(self, n):
        if self.shape == "ties":
            return self.random.integers(-1, 2, (n, self.dim)).astype(np.float64)
        return self.random.normal(size=(n, self.dim))

    def arguments(self):
        return {"metric": self.metric, "ids": self.ids, "attributes": {"year": self.years}}

    def order(self, query, kept=None):
        """Return (rank, id, score) for each row that is kept."""
        scores = scores_of(self.metric, self.vectors, query).tolist()
        sign = 1 if self.metric in ("l2", "cosine") else -1
        rows = [(sign * scores[i], id, scores[i]) for i, id in enumerate(self.ids.tolist()) if kept is None or kept[i]]
        return [(rank, id, score) for rank, (_, id, score) in enumerate(sorted(rows), 1)]

    def some_ids(self, most):
        return self.random.choice(self.ids, self.random.integers(most + 1), replace=False).tolist()

    def filters(self, kind, n):
        """Return keywords for n queries, and the rows that each then keeps."""
        if kind == "none":
            return {}, [None] * n
        if kind == "where":
            year = int(self.random.choice([2000, 2012]))
            return {"where": "year <= {y}", "params": {"y": year}}, [self.years <= year] * n
        name = kind.split()[-1]
        most = len(self.ids) if name == "only" else len(self.ids) // 3
        lists = [self.some_ids(most) for _ in range(n)] if kind.startswith("own") else [self.some_ids(most)] * n
        masks = [np.array([id in listed for id in self.ids.tolist()]) == (name == "only") for listed in map(set, lists)]
        return {name: lists if kind.startswith("own") else lists[0]}, masks


def window_of_negatives(data, query, positives, most, kept=None, *, num_negatives=3, range_min=0, **rules):
    """Return the ids that negatives are chosen from, by the steps of sentence-transformers, a row at a time."""
    shift, sign = {"cosine": (1, -1), "l2": (0, -1)}.get(data.metric, (0, 1))
    similarity = {id: shift + sign * score for _, id, score in data.order(query)}
    pool = [id for _, id, _ in data.order(query, kept)]
    if "range_max" in rules:
        pool = pool[: rules["range_max"] + most + 1]
    weakest = min((similarity[id] for id in positives), default=None)
    tests = {
        "absolute_margin": lambda s, margin: s + margin <= weakest,
        "relative_margin": lambda s, margin: s <= weakest - abs(weakest) * margin,
        "max_score": lambda s, limit: s <= limit,
        "min_score": lambda s, limit: s >= limit,
    }
    used = [(test, rules[name]) for name, test in tests.items() if name in rules]
    left = [id for id in pool if id not in positives and all(test(similarity[id], x) for test, x in used)]
    width = num_negatives * (10 if rules.keys() & tests.keys() - {"min_score"} else 1) + most
    return left[range_min : rules.get("range_max", range_min + width)]


def measures(data, queries, targets, known, ties):
    ranks = []
    for query, target, others in zip(queries, targets, known, strict=True):
        scores = scores_of(data.metric, data.vectors, query) * (-1 if data.metric in ("l2", "cosine") else 1)
        own = scores[data.ids == target][0]
        rest = scores[[id == target or id not in others for id in data.ids.tolist()]]
        best, worst = (rest > own).sum() + 1, (rest >= own).sum()
        ranks.append({"optimistic": best, "pessimistic": worst, "realistic": (best + worst) / 2}[ties])
    ranks = np.array(ranks)
    hits = {f"hits@{k}": np.mean(ranks <= k) for k in (1, 3, 5, 10)}
    return {"mrr": np.mean(1 / ranks), "mean_rank": np.mean(ranks), **hits}
