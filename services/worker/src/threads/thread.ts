export * from '@shoal/core/thread';
