export * from '@shoal/client';
