import { PythonPeer } from '../python-peer.js';

/** The time for a number of queries, and the hits of each. */
export interface SearchRun {
  seconds: number;
  rows: number[][];
  scores: number[][];
}

export class FaissPeer extends PythonPeer {
  constructor(python: string, args: (string | number)[]) {
    super(python, 'faiss_peer.py', args);
  }

  version(): Promise<string> {
    return this.ask('version');
  }

  build(): Promise<{ seconds: number }> {
    return this.ask('build');
  }

  search(index: 'flat' | 'hnsw', queries: number): Promise<SearchRun> {
    return this.ask(`search ${index} ${queries}`);
  }
}
