"""tantivy, driven by one command a line: `version`, `ingest FOLDER`, `search KIND PASSES`."""

import json
import os
import sys
import time
from importlib.metadata import version

import tantivy
from tantivy import Filter


def main():
    with open(sys.argv[1], encoding="utf-8") as file:
        work = json.load(file)
    state = {}

    def ingest(folder):
        state.clear()
        os.mkdir(folder)
        schema = tantivy.SchemaBuilder()
        schema.add_text_field("key", stored=True, tokenizer_name="raw", index_option="basic")
        schema.add_text_field("body", stored=True, tokenizer_name="english", index_option="position")
        index = tantivy.Index(schema.build(), path=folder)
        analyzer = tantivy.TextAnalyzerBuilder(tantivy.Tokenizer.simple())
        for step in (Filter.lowercase(), Filter.ascii_fold(), Filter.stopword("english"), Filter.stemmer("english")):
            analyzer = analyzer.filter(step)
        index.register_tokenizer("english", analyzer.build())
        # Documents and queries are made ahead, so that as little as possible of the time is Python's.
        documents = [tantivy.Document(key=each["key"], body=each["content"]) for each in work["documents"]]

        started = time.perf_counter()
        writer = index.writer(heap_size=512_000_000)
        for document in documents:
            writer.add_document(document)
        writer.commit()
        index.reload()
        seconds = time.perf_counter() - started

        writer.wait_merging_threads()
        index.reload()
        state["searcher"] = index.searcher()
        state["queries"] = {
            kind: [index.parse_query(query, ["body"]) for query in queries] for kind, queries in work["queries"].items()
        }
        return {"seconds": seconds, "documents": state["searcher"].num_docs}

    def search(arguments):
        kind, passes = arguments.split()
        searcher = state["searcher"]
        started = time.perf_counter()
        for _ in range(int(passes)):
            results = [searcher.search(query, 10, False) for query in state["queries"][kind]]
        seconds = time.perf_counter() - started
        keys = [[searcher.doc(address)["key"][0] for _, address in result.hits] for result in results]
        return {"seconds": seconds, "keys": keys, "segments": searcher.num_segments}

    commands = {"version": lambda: version("tantivy"), "ingest": ingest, "search": search}
    for line in sys.stdin:
        name, *arguments = line.rstrip("\n").split(" ", 1)
        print(json.dumps(commands[name](*arguments)), flush=True)


main()
