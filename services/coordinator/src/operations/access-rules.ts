import { ShoalError } from '@shoal/core';

/** No right implies another. */
export type Right = 'read' | 'write' | 'admin';

/** Stands for every collection, and so for the cluster. */
export const EVERY_COLLECTION = '*';

/** Who is calling. */
export interface Caller {
  /** Undefined while authentication is off. */
  name: string | undefined;
  may(right: Right, collection: string): boolean;
}

/** The caller while authentication is off, and in the server's own work. */
export const UNRESTRICTED: Caller = { name: undefined, may: () => true };

/** What an operation needs of its caller. */
export interface AccessRule {
  needs: 'nothing' | 'login' | Right;
  /** The input's field that names the collection. Without one, or without its value, the right is needed on all. */
  field?: string;
  /** For an operation that always works on the same collection. */
  collection?: string;
  /** Whether read mode refuses it. */
  changes: boolean;
}

export const PUBLIC: AccessRule = { needs: 'nothing', changes: false };

/** For an operation that shows nothing private, or that asks `caller.may` about each thing that it touches. */
export function anyUser(effect: 'reads' | 'changes'): AccessRule {
  return { needs: 'login', changes: effect === 'changes' };
}

export function readOn(field: string): AccessRule {
  return { needs: 'read', field, changes: false };
}

export function writeOn(field: string): AccessRule {
  return { needs: 'write', field, changes: true };
}

export function adminOn(field: string): AccessRule {
  return { needs: 'admin', field, changes: true };
}

export function rightOn(right: 'read' | 'write', collection: string): AccessRule {
  return { needs: right, collection, changes: right === 'write' };
}

export function clusterAdmin(effect: 'reads' | 'changes'): AccessRule {
  return { needs: 'admin', changes: effect === 'changes' };
}

export function refusalOf(right: Right): ShoalError {
  return new ShoalError('forbidden', right === 'admin' ? 'admin access required' : 'forbidden');
}

export function demand(caller: Caller, right: Right, collection: string): void {
  if (!caller.may(right, collection)) throw refusalOf(right);
}
