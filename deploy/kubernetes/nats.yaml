apiVersion: v1
kind: Service
metadata:
  name: shoal-nats
spec:
  clusterIP: None
  # The servers must find each other before any of them is ready.
  publishNotReadyAddresses: true
  selector: { app: shoal-nats }
  ports:
    - { name: client, port: 4222 }
    - { name: cluster, port: 6222 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: shoal-nats
spec:
  serviceName: shoal-nats
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: shoal-nats }
  template:
    metadata:
      labels: { app: shoal-nats }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: { app: shoal-nats }
      containers:
        - name: nats
          image: nats:2.14.0-alpine
          command: [nats-server, --config, /etc/shoal/nats.conf]
          env:
            - name: NATS_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            - name: NATS_LISTEN
              value: 0.0.0.0:4222
            - name: NATS_CLUSTER_LISTEN
              value: 0.0.0.0:6222
            - name: NATS_MONITOR
              value: 0.0.0.0:8222
            - name: NATS_STORE
              value: /data
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef: { name: shoal-nats, key: password }
            - name: NATS_ROUTE_PASSWORD
              valueFrom:
                secretKeyRef: { name: shoal-nats, key: route-password }
            - name: NATS_ROUTE_1
              value: nats://route:$(NATS_ROUTE_PASSWORD)@shoal-nats-0.shoal-nats:6222
            - name: NATS_ROUTE_2
              value: nats://route:$(NATS_ROUTE_PASSWORD)@shoal-nats-1.shoal-nats:6222
            - name: NATS_ROUTE_3
              value: nats://route:$(NATS_ROUTE_PASSWORD)@shoal-nats-2.shoal-nats:6222
          ports:
            - { name: client, containerPort: 4222 }
            - { name: cluster, containerPort: 6222 }
            - { name: monitor, containerPort: 8222 }
          startupProbe:
            httpGet: { path: '/healthz?js-enabled-only=true', port: monitor }
            failureThreshold: 60
          # This needs no quorum. It fails when the server has turned JetStream off, which only a restart mends.
          livenessProbe:
            httpGet: { path: '/healthz?js-enabled-only=true', port: monitor }
            timeoutSeconds: 5
            failureThreshold: 6
          # Every stream has caught up, so a rolling update may go on to the next server.
          readinessProbe:
            httpGet: { path: /healthz, port: monitor }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: config, mountPath: /etc/shoal, readOnly: true }
      volumes:
        - name: config
          configMap: { name: shoal-nats }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: shoal-nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: shoal-nats }
