# A Ray cluster for KubeRay that grows from no workers to fifty, and back. See docs/clusters.md.
apiVersion: v1
kind: ConfigMap
metadata: {name: htga-quiet}
data:
  # With this file in its home, a head does not ask the cloud's metadata addresses where it is.
  ray_bootstrap_config.yaml: "{}"
---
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
  enableInTreeAutoscaling: true
  autoscalerOptions:
    idleTimeoutSeconds: 60
    env: &environment
      - {name: RAY_AUTH_MODE, value: token}
      - {name: RAY_AUTH_TOKEN, valueFrom: {secretKeyRef: {name: htga-token, key: token}}}
      - {name: RAY_USAGE_STATS_ENABLED, value: "0"}
      - {name: RAY_USAGE_STATS_REPORT_URL, value: "http://127.0.0.1:9"}
      - {name: RAY_ENABLE_UV_RUN_RUNTIME_ENV, value: "0"}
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
            # KubeRay's own probes may need wget, which the image lacks.
            readinessProbe: &joined {exec: {command: [test, -s, /tmp/ray/ray_current_cluster]}}
            livenessProbe: &still-joined {<<: *joined, initialDelaySeconds: 120}
            volumeMounts:
              - {name: runs, mountPath: /runs}
              - name: quiet
                mountPath: /home/htga/ray_bootstrap_config.yaml
                subPath: ray_bootstrap_config.yaml
        volumes:
          - {name: runs, persistentVolumeClaim: {claimName: htga-runs}}
          - {name: quiet, configMap: {name: htga-quiet}}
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
              readinessProbe: *joined
              livenessProbe: *still-joined
