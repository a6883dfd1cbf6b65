import { peerFile } from './peers/installation.js';
import { PeerProcess } from './peers/peer-process.js';

/** A script of bench/peers, whose numerical libraries are given `threads` threads. */
export class PythonPeer extends PeerProcess {
  constructor(python: string, script: string, args: (string | number)[], threads = 1) {
    super(script, python, [peerFile(script), ...args], {
      // Some machines pin OpenBLAS to an old processor, which would slow the peer.
      OPENBLAS_CORETYPE: undefined,
      OPENBLAS_L2_SIZE: undefined,
      OMP_NUM_THREADS: String(threads),
      OPENBLAS_NUM_THREADS: String(threads),
    });
  }
}
