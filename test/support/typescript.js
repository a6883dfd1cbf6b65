// Loaded before each test, in place of tap's TypeScript plugin, which spends seconds of CPU on every file.
import { register } from 'node:module';

register('./typescript-hooks.js', import.meta.url);
