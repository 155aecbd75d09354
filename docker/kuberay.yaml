# A Ray cluster for KubeRay that grows from no workers to fifty, and back.
# It has never been applied to a real cluster. See docs/researchers/clusters.md.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: htga-runs}
spec:
  accessModes: [ReadWriteOnce]
  resources: {requests: {storage: 20Gi}}
---
apiVersion: ray.io/v1
kind: RayCluster
metadata: {name: htga}
spec:
  rayVersion: "2.61.0" # As in the Dockerfile.
  enableInTreeAutoscaling: true
  autoscalerOptions:
    version: v2
    idleTimeoutSeconds: 60
    env: &environment
      - {name: RAY_AUTH_MODE, value: token}
      - {name: RAY_AUTH_TOKEN, valueFrom: {secretKeyRef: {name: htga-token, key: token}}}
      - {name: OPENBLAS_NUM_THREADS, value: "1"}
  # Commands run here, and no islands.
  headGroupSpec:
    rayStartParams: {num-cpus: "0", disable-usage-stats: "true"}
    template:
      spec:
        securityContext: {fsGroup: 1000}
        containers:
          - name: head
            image: &image htga-ray # Built from docker/Dockerfile: give its name in your registry.
            env: *environment
            resources: {limits: {cpu: "2", memory: 8Gi}}
            # Stated, because an older operator's own probes need wget, which the image lacks.
            readinessProbe: &healthy {httpGet: {path: /api/healthz, port: 52365}, timeoutSeconds: 5}
            livenessProbe: &alive {<<: *healthy, initialDelaySeconds: 120, failureThreshold: 12}
            volumeMounts: [{name: runs, mountPath: /runs}]
        volumes: [{name: runs, persistentVolumeClaim: {claimName: htga-runs}}]
  workerGroupSpecs:
    - groupName: workers
      replicas: 0
      minReplicas: 0
      maxReplicas: 50
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: worker
              image: *image
              env: *environment
              # An island's process takes about 400 MB.
              resources: {limits: {cpu: "8", memory: 6Gi}}
              readinessProbe: *healthy
              livenessProbe: *alive
