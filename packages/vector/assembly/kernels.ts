// AssemblyScript, compiled to dist/kernels.wasm.
export { ceilings, roundRest, splitOff } from './ceilings';
export { estimate, sumCodes } from './codes';
export { nextAtLeast, score, squaredNorm } from './floats';
