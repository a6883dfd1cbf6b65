# Three NATS servers, two coordinators and three workers. docs/operations.md says how to start them.
name: shoal

x-nats: &nats
  image: nats:2.14.0-alpine
  command: [nats-server, --config, /etc/shoal/nats.conf]
  restart: unless-stopped
  stop_signal: SIGINT
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8222/healthz?js-enabled-only=true']
    interval: 10s
    start_period: 1m

x-nats-environment: &nats-environment
  NATS_LISTEN: 0.0.0.0:4222
  NATS_CLUSTER_LISTEN: 0.0.0.0:6222
  NATS_MONITOR: 127.0.0.1:8222
  NATS_STORE: /data
  NATS_PASSWORD: ${NATS_PASSWORD:?set it in deploy/.env}
  NATS_ROUTE_PASSWORD: ${NATS_ROUTE_PASSWORD:?set it in deploy/.env}
  NATS_ROUTE_1: nats://route:${NATS_ROUTE_PASSWORD}@nats-1:6222
  NATS_ROUTE_2: nats://route:${NATS_ROUTE_PASSWORD}@nats-2:6222
  NATS_ROUTE_3: nats://route:${NATS_ROUTE_PASSWORD}@nats-3:6222

# No service depends on another, since Shoal waits for NATS by itself.
x-shoal: &shoal
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  # A worker whose thread has died kills itself, which process 1 cannot do.
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  stop_grace_period: 15s
  environment:
    SHOAL_NATS: nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222
    SHOAL_NATS_USER: shoal
    SHOAL_NATS_PASSWORD: ${NATS_PASSWORD}
    SHOAL_HEALTH_PORT: '11025'
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:11025/ready').then(({ ok }) => process.exit(ok ? 0 : 1))"]
    interval: 10s
    start_period: 2m

services:
  nats-1:
    <<: *nats
    environment: { <<: *nats-environment, NATS_NAME: nats-1 }
    volumes: ['nats-1:/data', './nats.conf:/etc/shoal/nats.conf:ro']
  nats-2:
    <<: *nats
    environment: { <<: *nats-environment, NATS_NAME: nats-2 }
    volumes: ['nats-2:/data', './nats.conf:/etc/shoal/nats.conf:ro']
  nats-3:
    <<: *nats
    environment: { <<: *nats-environment, NATS_NAME: nats-3 }
    volumes: ['nats-3:/data', './nats.conf:/etc/shoal/nats.conf:ro']

  # Authentication is off here, so the API's ports are published on loopback only.
  coordinator-1:
    <<: *shoal
    command: [coordinator, --host, 0.0.0.0, --port, '11023', --data, /data, --backups, /backups, --replicas, '2']
    ports: ['127.0.0.1:11023:11023', '127.0.0.1:11024:11024', '127.0.0.1:9000:9000']
    volumes: ['coordinator-1:/data', 'backups:/backups']
  coordinator-2:
    <<: *shoal
    command: [coordinator, --host, 0.0.0.0, --port, '11023', --data, /data, --backups, /backups, --replicas, '2']
    ports: ['127.0.0.1:11033:11023', '127.0.0.1:11034:11024', '127.0.0.1:9010:9000']
    volumes: ['coordinator-2:/data', 'backups:/backups']

  worker-1:
    <<: *shoal
    command: [worker, --data, /data, --host-name, worker-1]
    volumes: ['worker-1:/data']
  worker-2:
    <<: *shoal
    command: [worker, --data, /data, --host-name, worker-2]
    volumes: ['worker-2:/data']
  worker-3:
    <<: *shoal
    command: [worker, --data, /data, --host-name, worker-3]
    volumes: ['worker-3:/data']

volumes:
  nats-1:
  nats-2:
  nats-3:
  coordinator-1:
  coordinator-2:
  worker-1:
  worker-2:
  worker-3:
  backups:
