apiVersion: apps/v1
kind: Deployment
metadata:
  name: taktd
  labels: {app.kubernetes.io/name: taktd}
spec:
  replicas: 2 # Those beyond the number of partitions stand by.
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: taktd}
  template:
    metadata:
      labels: {app.kubernetes.io/name: taktd}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # A Service called taktd would add variables with the prefix of the settings.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: taktd}
      containers:
        - name: taktd
          image: taktd
          args: [run]
          ports:
            - {name: http, containerPort: 8080}
          envFrom:
            - configMapRef: {name: taktd}
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - name: TAKTD_ADVERTISE
              value: http://$(POD_IP):8080
            - name: TAKTD_TOKEN_FILE
              value: /etc/taktd/secret/token
          # Start-up asks for life, not readiness: a restart does nothing for a broker that is away.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          # No CPU limit: throttling would stall repair and Kafka's heartbeats along with the solver.
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: token, mountPath: /etc/taktd/secret, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: token
          secret: {secretName: taktd, defaultMode: 288} # 0440
        - name: scratch
          emptyDir: {sizeLimit: 256Mi}
