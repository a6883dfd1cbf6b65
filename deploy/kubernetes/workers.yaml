apiVersion: v1
kind: Service
metadata:
  name: shoal-worker
spec:
  clusterIP: None
  selector: { app: shoal-worker }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: shoal-worker
spec:
  serviceName: shoal-worker
  replicas: 3
  podManagementPolicy: Parallel
  # A worker is ready once it has joined. This gives its copies time to catch up before the next is updated.
  minReadySeconds: 30
  selector:
    matchLabels: { app: shoal-worker }
  template:
    metadata:
      labels: { app: shoal-worker }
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
                  matchLabels: { app: shoal-worker }
      # A worker whose thread has died kills itself, which process 1 cannot do.
      shareProcessNamespace: true
      containers:
        - name: worker
          image: shoal
          args: [worker, --data, /data, --threads, '2', --host-name, $(NODE_NAME)]
          env:
            - name: NODE_NAME
              valueFrom:
                fieldRef: { fieldPath: spec.nodeName }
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
            - { name: health, containerPort: 11025 }
          livenessProbe:
            httpGet: { path: /live, port: health }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /ready, port: health }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: '2', memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 50Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: shoal-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: shoal-worker }
