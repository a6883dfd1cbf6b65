import { answerCalls } from '@shoal/core/thread';
import { trainFusion, trainRouter } from '@shoal/ranking';
import { checkRules, learnClassifier } from './indexed-router.js';

/** The work that takes seconds of CPU, and so may hold up neither the event loop nor routing. */
const calls = { checkRules, learnClassifier, trainRouter, trainFusion };

export type FittingCalls = typeof calls;

export default answerCalls(calls);
