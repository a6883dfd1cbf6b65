"""sentence-transformers on the processor. Reads one command a line, and answers each with a line of JSON.

Usage: sentence_transformers_peer.py MODEL THREADS
"""

import json
import sys
import time

import sentence_transformers
import torch
import transformers


def main():
    transformers.logging.disable_progress_bar()
    torch.set_num_threads(int(sys.argv[2]))
    model = sentence_transformers.SentenceTransformer(sys.argv[1], device="cpu")

    def embed(texts):
        texts = json.loads(texts)
        started = time.perf_counter()
        vectors = model.encode(texts, show_progress_bar=False)
        return {"seconds": time.perf_counter() - started, "vectors": vectors.tolist()}

    commands = {"version": lambda _: sentence_transformers.__version__, "embed": embed}
    for line in sys.stdin.buffer:
        name, _, argument = line.decode().strip().partition(" ")
        print(json.dumps(commands[name](argument)), flush=True)


main()
