import { ShoalError, placesOf, type Settings } from '@shoal/core';
import { checkExposure } from './exposure.js';
import { tryListening } from './listening.js';

/** Refuses listeners that cannot work before the slow part of a start, and says what the others leave open. */
export async function checkPlaces(settings: Settings): Promise<void> {
  const places = placesOf(settings);
  if (places.length === 0) throw new ShoalError('invalid', 'HTTP, gRPC and MCP are all turned off: leave one on');
  if (settings.mcpEnabled === 'on' && settings.mcpApiKeyEnabled === 'on' && settings.authEnabled === 'off') {
    throw new ShoalError('invalid', "SHOAL_MCP_API_KEY_ENABLED needs SHOAL_AUTH_ENABLED: MCP takes the API's own keys");
  }
  let exposed: string | undefined;
  for (const { protocol, host, port, optional } of places) {
    const { loopback } = await tryListening(host, optional ? 0 : port, protocol);
    if (!loopback) exposed ??= host;
  }
  checkExposure({ ...settings, host: exposed ?? settings.host }, exposed === undefined);
}
