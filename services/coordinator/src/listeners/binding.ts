import { admit, type Call, type Context, type Operation } from '../operations/operation.js';

export type Fields = Record<string, unknown>;

export interface Invocation {
  context: Context;
  call: Call;
}

/** An operation as one protocol offers it, under that protocol's names and defaults. */
export interface Binding {
  operation: Operation;
  run(fields: Fields, invocation: Invocation): Promise<unknown>;
}

export interface Adaptation<Output> {
  /** It runs only for a caller who has got past authentication and the mode. */
  input?(fields: Fields, invocation: Invocation): Fields | Promise<Fields>;
  files?(fields: Fields): Call['files'];
  output?(output: Output, fields: Fields, invocation: Invocation): unknown;
}

/** An operation counts its own failures, and never learns of one that comes before it. */
export function countRefusal({ context, call }: Invocation, operation: object, error: unknown): Promise<never> {
  const observed = { operation, protocol: call.protocol ?? 'http', requestId: call.requestId };
  return context.telemetry.observe(observed, () => Promise.reject(error as Error));
}

export function bind<Output>(operation: Operation<Output>, adaptation: Adaptation<Output> = {}): Binding {
  async function prepare(fields: Fields, invocation: Invocation): Promise<[Fields, Call]> {
    const { context, call } = invocation;
    admit(context, operation.access, call);
    const input = (await adaptation.input?.(fields, invocation)) ?? fields;
    return [input, { ...call, files: adaptation.files?.(fields) }];
  }
  return {
    operation,
    async run(fields, invocation) {
      const [input, call] = await prepare(fields, invocation).catch((error: unknown) =>
        countRefusal(invocation, operation, error),
      );
      const output = await operation.run(invocation.context, input, call);
      return adaptation.output ? adaptation.output(output, fields, invocation) : output;
    },
  };
}

/** `content_md` becomes `contentMd`. */
export function camelCase(name: string): string {
  return name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
}
