"""Drives module.py as ann-benchmarks' runner does, and compares with NumPy. It needs `rankseek` on PATH."""

import sys
import tempfile
import types
import unittest
from pathlib import Path

import numpy as np

# ann-benchmarks cannot be installed as a package, and the module takes nothing from it but an empty base class.
base = types.ModuleType("ann_benchmarks.algorithms.base.module")
vars(base)["BaseANN"] = object
sys.modules[base.__name__] = base

import module  # noqa: E402


class ModuleTest(unittest.TestCase):
    def test_neighbours_are_exact(self) -> None:
        random = np.random.default_rng(1)
        train, test = (
            random.normal(size=(2000, 16)).astype("f4").astype("f8"),
            random.normal(size=(25, 16)).astype("f4"),
        )
        distances = {
            "euclidean": np.linalg.norm(train - test[:, None], axis=2),
            "angular": -test @ (train / np.linalg.norm(train, axis=1, keepdims=True)).T,
        }
        module.PART_ROWS = 100  # so that the batch goes in three parts
        for metric, matrix in distances.items():
            with self.subTest(metric), tempfile.TemporaryDirectory() as scratch:
                tempfile.tempdir = scratch
                want = matrix.argsort(axis=1)[:, :10].tolist()
                algorithm = module.Rankseek(metric)
                try:
                    before = algorithm.get_memory_usage()
                    algorithm.fit(train)
                    self.assertGreater(algorithm.get_memory_usage() - before, train.size * 4 / 1024)
                    self.assertEqual([algorithm.query(q, 10) for q in test], want)
                    algorithm.batch_query(test, 10)
                    self.assertEqual(algorithm.get_batch_results(), want)
                    with self.assertRaisesRegex(RuntimeError, "3 dimensions"):
                        algorithm.query(test[0, :3], 10)
                finally:
                    algorithm.done()
                    tempfile.tempdir = None
                self.assertEqual(list(Path(scratch).iterdir()), [])

    def test_other_metrics_are_refused(self) -> None:
        with self.assertRaisesRegex(ValueError, "hamming"):
            module.Rankseek("hamming")


if __name__ == "__main__":
    unittest.main()
