import { duration, onOrOff, type Section, type Switch } from './setting.js';

export interface AutomationSettings {
  automations: Switch;
  triggers: Switch;
  crons: Switch;
  automationLogs: Switch;
  /** Seconds. */
  automationLogsTtl: number;
  /** Seconds. */
  webhookGiveUp: number;
}

export const AUTOMATION_SETTINGS: Section<AutomationSettings> = {
  automations: {
    variable: 'AUTOMATIONS',
    description: 'off removes the automation routes, and runs no trigger or cron',
    fallback: 'on',
    ...onOrOff,
  },
  triggers: { variable: 'TRIGGERS', description: 'whether triggers run', fallback: 'off', ...onOrOff },
  crons: { variable: 'CRONS', description: 'whether crons run', fallback: 'off', ...onOrOff },
  automationLogs: {
    variable: 'AUTOMATION_LOGS',
    description: 'whether deliveries are logged',
    fallback: 'on',
    ...onOrOff,
  },
  automationLogsTtl: {
    variable: 'AUTOMATION_LOGS_TTL',
    description: 'for how long such an entry is kept',
    fallback: 7 * 86_400,
    ...duration,
  },
  webhookGiveUp: {
    variable: 'WEBHOOK_GIVE_UP',
    description: 'the age at which an event that its target still refuses is dropped, and logged',
    fallback: 86_400,
    ...duration,
  },
};
