"""Write a data set of wide float embeddings in the ann-benchmarks layout.

sentences  embeds the lines of a text file with a BERT sentence model (mean pooling), such as all-MiniLM-L6-v2
spectrum   generates unit rows whose variance decays as a power of the principal component's number
"""

import argparse
import json
import sys
from pathlib import Path

import layout
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

TOKENS_PER_BATCH = 1024


class Encoder:
    """The forward pass of a BERT encoder, from a folder with config.json and model.safetensors."""

    def __init__(self, folder: Path) -> None:
        from safetensors.numpy import load_file  # type: ignore[import-not-found,unused-ignore]

        config = json.loads((folder / "config.json").read_text())
        if config.get("model_type") != "bert" or config.get("hidden_act") != "gelu":
            sys.exit(f"{folder} does not hold a BERT model with GELU")
        self.layers: int = config["num_hidden_layers"]
        self.heads: int = config["num_attention_heads"]
        self.width: int = config["hidden_size"]
        self.max_tokens: int = config["max_position_embeddings"]
        self.epsilon: float = config["layer_norm_eps"]
        self.weights: dict[str, Floats] = load_file(folder / "model.safetensors")

    def dense(self, name: str, x: Floats) -> Floats:
        y: Floats = x @ self.weights[name + ".weight"].T
        y += self.weights[name + ".bias"]
        return y

    def normalise(self, name: str, x: Floats) -> Floats:
        x -= x.mean(-1, keepdims=True)
        x /= np.sqrt((x * x).mean(-1, keepdims=True) + self.epsilon)
        x *= self.weights[name + ".LayerNorm.weight"]
        x += self.weights[name + ".LayerNorm.bias"]
        return x

    def attend(self, name: str, x: Floats, length: int) -> Floats:
        size = self.width // self.heads
        q, k, v = (
            self.dense(f"{name}.{part}", x).reshape(-1, length, self.heads, size).transpose(0, 2, 1, 3)
            for part in ("query", "key", "value")
        )
        scores = q @ k.transpose(0, 1, 3, 2) * np.float32(size**-0.5)
        scores = np.exp(scores - scores.max(-1, keepdims=True))
        scores /= scores.sum(-1, keepdims=True)
        mixed: Floats = (scores @ v).transpose(0, 2, 1, 3).reshape(x.shape)
        return mixed

    def embed(self, tokens: NDArray[np.int64]) -> Floats:
        """Embed sentences of one length, which therefore need no padding and no mask."""
        from scipy.special import erf

        count, length = tokens.shape
        x = self.weights["embeddings.word_embeddings.weight"][tokens]
        x += self.weights["embeddings.position_embeddings.weight"][:length]
        x += self.weights["embeddings.token_type_embeddings.weight"][0]
        x = self.normalise("embeddings", x.reshape(-1, self.width))
        for layer in range(self.layers):
            name = f"encoder.layer.{layer}"
            mixed = self.dense(f"{name}.attention.output.dense", self.attend(f"{name}.attention.self", x, length))
            x = self.normalise(f"{name}.attention.output", x + mixed)
            wide = self.dense(f"{name}.intermediate.dense", x)
            wide *= (1 + erf(wide * np.float32(0.5**0.5))) * np.float32(0.5)
            x = self.normalise(f"{name}.output", x + self.dense(f"{name}.output.dense", wide))
        pooled: Floats = x.reshape(count, length, self.width).mean(1)
        return pooled


def sentences(text: Path, model: Path, count: int, rng: np.random.Generator) -> Floats:
    from tokenizers import Tokenizer  # type: ignore[import-not-found,unused-ignore]

    lines = sorted({line.strip() for line in text.read_text(encoding="utf-8").splitlines()} - {""})
    if len(lines) < count:
        sys.exit(f"{text} has {len(lines)} distinct lines, and {count} are needed: lower --rows")
    encoder = Encoder(model)
    tokenizer = Tokenizer.from_file(str(model / "tokenizer.json"))
    tokenizer.no_padding()
    tokenizer.enable_truncation(encoder.max_tokens)
    tokens = [tokenizer.encode(lines[i]).ids for i in rng.permutation(len(lines))[:count]]
    lengths = np.array([len(ids) for ids in tokens])
    rows, done = np.empty((count, encoder.width), np.float32), 0
    for length in np.unique(lengths):
        same = np.flatnonzero(lengths == length)
        for batch in np.array_split(same, -(-len(same) * length // TOKENS_PER_BATCH)):
            rows[batch] = encoder.embed(np.array([tokens[i] for i in batch]))
        done += len(same)
        print(f"embedded {done} of {count} sentences", file=sys.stderr)
    return rows


def spectrum(dim: int, exponent: float, count: int, rng: np.random.Generator) -> Floats:
    """Gaussian rows with variance j^-exponent along the j-th axis of a random basis."""
    basis = np.linalg.qr(rng.standard_normal((dim, dim)))[0]
    mixing = (np.arange(1, dim + 1)[:, None] ** (-exponent / 2) * basis).astype(np.float32)
    rows: Floats = rng.standard_normal((count, dim), np.float32) @ mixing
    return rows


def hold_out(rows: Floats, queries: int) -> tuple[Floats, Floats]:
    """Normalise the rows, and set the last apart as queries."""
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return rows[:-queries], rows[-queries:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=["sentences", "spectrum"])
    parser.add_argument("output", type=Path, help="the HDF5 file to write")
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--queries", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--text", type=Path, help="sentences: a UTF-8 file, one sentence a line")
    parser.add_argument("--model", type=Path, help="sentences: the model's folder")
    parser.add_argument("--dim", type=int, default=1536, help="spectrum: dimensions")
    parser.add_argument("--exponent", type=float, default=1.0, help="spectrum: how fast the variance decays")
    args = parser.parse_args()
    if args.rows < layout.NEIGHBOURS or args.queries < 1 or args.dim < 1:
        parser.error(f"--rows must be at least {layout.NEIGHBOURS}, and --queries and --dim at least 1")
    if args.kind == "sentences" and not (args.text and args.model):
        parser.error("sentences needs --text and --model")
    if args.output.exists():
        sys.exit(f"{args.output} exists")
    rng, count = np.random.default_rng(args.seed), args.rows + args.queries
    try:
        if args.kind == "sentences":
            rows = sentences(args.text, args.model, count, rng)
        else:
            rows = spectrum(args.dim, args.exponent, count, rng)
        layout.write(args.output, *hold_out(rows, args.queries), metric="angular")
    except (OSError, UnicodeDecodeError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
