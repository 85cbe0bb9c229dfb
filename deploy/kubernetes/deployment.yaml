# All state is in Kafka, so any pod can take over from another. A new pod refills its record from the topics.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tailwatch
  labels: { app.kubernetes.io/name: tailwatch }
spec:
  replicas: 2 # see "Scaling" in docs/deployment.md
  minReadySeconds: 15
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: tailwatch }
  template:
    metadata:
      labels: { app.kubernetes.io/name: tailwatch }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: tailwatch }
      containers:
        - name: tailwatch
          image: tailwatch
          args: [serve, --config, /etc/tailwatch/tailwatch.yaml]
          envFrom:
            # You create it. Without it the pods do not start, and without tokens the service does not listen.
            - secretRef: { name: tailwatch-secrets }
          ports:
            - { name: http, containerPort: 8080 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          # Fails while the pod restores its state or is cut off from the broker.
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 3
          # Fails when there is work but no progress.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 15
            timeoutSeconds: 5
            failureThreshold: 4
          lifecycle:
            # Lets the Service stop sending requests before SIGTERM starts the drain.
            preStop:
              exec: { command: [sleep, "5"] }
          resources:
            # No CPU limit: throttling would hold up the stream for the sake of a background fit.
            requests: { cpu: "2", memory: 2Gi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/tailwatch, readOnly: true }
            - { name: record, mountPath: /data }
      volumes:
        - name: config
          configMap: { name: tailwatch-config }
        - name: record
          emptyDir: { sizeLimit: 11Gi } # above archive.diskBytes
