import { MODES, type Mode } from './server.js';
import { integer, ofAddress, oneOf, onOrOff, someText, type Section, type Setting, type Switch } from './setting.js';

export const PROTOCOLS = ['http', 'grpc', 'mcp'] as const;

export type Protocol = (typeof PROTOCOLS)[number];

const USUAL_PORTS = { grpc: 11024, mcp: 9000 };
export const PROTOCOL_NAMES = { http: 'HTTP', grpc: 'gRPC', mcp: 'MCP' };

/** An undefined host, port or mode follows the server's: see `placesOf`. */
export interface ListenerSettings {
  httpEnabled: Switch;
  grpcEnabled: Switch;
  grpcHost: string | undefined;
  grpcPort: number | undefined;
  grpcMode: Mode | undefined;
  mcpEnabled: Switch;
  mcpHost: string | undefined;
  mcpPort: number | undefined;
  mcpMode: Mode | undefined;
  mcpResultChars: number;
  mcpInstructions: string | undefined;
  mcpApiKeyEnabled: Switch;
}

function enabled(protocol: Protocol): Setting<Switch> {
  return {
    flag: `--${protocol}-enabled <on|off>`,
    variable: `${protocol.toUpperCase()}_ENABLED`,
    description: `whether to serve ${PROTOCOL_NAMES[protocol]}`,
    fallback: 'on',
    ...onOrOff,
  };
}

function partOfAddress(
  protocol: Protocol,
  part: 'host' | 'port',
): Pick<Setting<unknown>, 'flag' | 'variable' | 'also'> {
  const prefix = protocol.toUpperCase();
  return {
    flag: `--${protocol}-${part} <${part}>`,
    variable: `${prefix}_${part.toUpperCase()}`,
    also: [{ flag: `--${protocol}-addr <address>`, variable: `${prefix}_ADDR`, share: ofAddress(part) }],
  };
}

function host(protocol: Protocol): Setting<string | undefined> {
  const description = `the address to listen on for ${PROTOCOL_NAMES[protocol]} (default: as HOST)`;
  return { ...partOfAddress(protocol, 'host'), description, fallback: undefined, ...someText };
}

function port(protocol: 'grpc' | 'mcp'): Setting<number | undefined> {
  const usual = `${USUAL_PORTS[protocol]} if it is free, or any free one when the HTTP port is 0`;
  const description = `the ${PROTOCOL_NAMES[protocol]} port (default: ${usual})`;
  return { ...partOfAddress(protocol, 'port'), description, fallback: undefined, ...integer(0, 65535) };
}

function mode(protocol: Protocol): Setting<Mode | undefined> {
  const description = `the mode of ${PROTOCOL_NAMES[protocol]} alone (default: as MODE)`;
  return { variable: `${protocol.toUpperCase()}_MODE`, description, fallback: undefined, ...oneOf(MODES) };
}

export const LISTENER_SETTINGS: Section<ListenerSettings> = {
  httpEnabled: enabled('http'),
  grpcEnabled: enabled('grpc'),
  grpcHost: host('grpc'),
  grpcPort: port('grpc'),
  grpcMode: mode('grpc'),
  mcpEnabled: enabled('mcp'),
  mcpHost: host('mcp'),
  mcpPort: port('mcp'),
  mcpMode: mode('mcp'),
  mcpResultChars: {
    variable: 'MCP_RESULT_CHARS',
    description: 'the most characters in one MCP result; a longer one is cut, and says so',
    fallback: 24_000,
    ...integer(2000, 16_000_000),
  },
  mcpInstructions: {
    variable: 'MCP_INSTRUCTIONS',
    description: "what an assistant is told on connecting, in place of Shoal's own words",
    fallback: undefined,
    ...someText,
  },
  mcpApiKeyEnabled: {
    variable: 'MCP_API_KEY_ENABLED',
    description: "refuse to start with MCP on and authentication off; MCP takes the API's own keys",
    fallback: 'off',
    ...onOrOff,
  },
};

/** Where one protocol is to listen. */
export interface Place {
  protocol: Protocol;
  host: string;
  port: number;
  /** Nobody asked for this port and another protocol is sure to listen, so the server can start without it. */
  optional: boolean;
}

/** Of the protocols that are on, HTTP first. */
export function placesOf(settings: ListenerSettings & { host: string; port: number }): Place[] {
  const hasHttp = settings.httpEnabled === 'on';
  return PROTOCOLS.filter((protocol) => settings[`${protocol}Enabled`] === 'on').map((protocol) => {
    if (protocol === 'http') return { protocol, host: settings.host, port: settings.port, optional: false };
    const asked = settings[`${protocol}Port`];
    return {
      protocol,
      host: settings[`${protocol}Host`] ?? settings.host,
      port: asked ?? (settings.port === 0 ? 0 : USUAL_PORTS[protocol]),
      optional: asked === undefined && hasHttp,
    };
  });
}

/** One line for an error of `listen`, or undefined for any other error. */
export function listenRefusal(error: unknown, { protocol, host, port }: Omit<Place, 'optional'>): string | undefined {
  const { code, syscall } = error as NodeJS.ErrnoException;
  const flag = protocol === 'http' ? '--' : `--${protocol}-`;
  if (code === 'EADDRINUSE') {
    return `port ${port} on ${host} is already in use: stop what holds it, or choose another with ${flag}port`;
  }
  if (syscall !== 'listen' && syscall !== 'getaddrinfo') return undefined;
  if (code === 'EACCES') return `port ${port} may not be used by this user: choose one above 1023 with ${flag}port`;
  return `cannot listen on ${JSON.stringify(host)} (${code}): give ${flag}host a name or an address of this machine`;
}
