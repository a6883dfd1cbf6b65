# Authentication is off here, so this Service is reachable only inside the cluster.
apiVersion: v1
kind: Service
metadata:
  name: shoal
spec:
  selector: { app: shoal-coordinator }
  ports:
    - { name: http, port: 11023, targetPort: http }
    - { name: grpc, port: 11024, targetPort: grpc }
    - { name: mcp, port: 9000, targetPort: mcp }
---
# All coordinators share it, so that any of them can restore what another has written.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: shoal-backups
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 100Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shoal-coordinator
spec:
  replicas: 2
  selector:
    matchLabels: { app: shoal-coordinator }
  template:
    metadata:
      labels: { app: shoal-coordinator }
    spec:
      automountServiceAccountToken: false
      # The variables that Kubernetes makes for a Service named shoal-nats would look like settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: { app: shoal-coordinator }
      containers:
        - name: coordinator
          image: shoal
          args:
            [coordinator, --host, 0.0.0.0, --data, /data, --backups, /backups, --replicas, '2', --replace-after, '300']
          env:
            - name: SHOAL_NATS
              value: shoal-nats-0.shoal-nats,shoal-nats-1.shoal-nats,shoal-nats-2.shoal-nats
            - name: SHOAL_NATS_USER
              value: shoal
            - name: SHOAL_NATS_PASSWORD
              valueFrom:
                secretKeyRef: { name: shoal-nats, key: password }
            - name: SHOAL_HEALTH_HOST
              value: 0.0.0.0
            - name: SHOAL_HEALTH_PORT
              value: '11025'
          ports:
            - { name: http, containerPort: 11023 }
            - { name: grpc, containerPort: 11024 }
            - { name: mcp, containerPort: 9000 }
            - { name: health, containerPort: 11025 }
          # Neither probe asks /health: one shard that is down would take every coordinator out of service.
          livenessProbe:
            httpGet: { path: /live, port: health }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /ready, port: health }
            periodSeconds: 5
            timeoutSeconds: 5
          # Requests keep coming until every node has heard that the pod is going.
          lifecycle:
            preStop:
              exec: { command: [sleep, '5'] }
          resources:
            requests: { cpu: '1', memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: backups, mountPath: /backups }
      volumes:
        - name: data
          emptyDir: {}
        - name: backups
          persistentVolumeClaim: { claimName: shoal-backups }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: shoal-coordinator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: shoal-coordinator }
