// AssemblyScript, compiled to dist/kernels.wasm.
export { ceilings, roundRest, splitOff } from './ceilings';
export { estimate, sumCodes } from './codes';
export { score, squaredNorm } from './floats';
