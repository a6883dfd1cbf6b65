import { onOrOff, type Section, type Switch } from './setting.js';

export interface OutboundSettings {
  allowPrivateTargets: Switch;
}

export const OUTBOUND_SETTINGS: Section<OutboundSettings> = {
  allowPrivateTargets: {
    variable: 'ALLOW_PRIVATE_TARGETS',
    description: "whether a caller's URL may lead to a loopback, private or link-local address",
    fallback: 'off',
    ...onOrOff,
  },
};
