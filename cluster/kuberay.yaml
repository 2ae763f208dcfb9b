# One solve on a Ray cluster that KubeRay (1.6 or later) creates, scales and removes.
# Build cluster/Dockerfile, fill in each CHANGE-ME, then `kubectl apply -f cluster/kuberay.yaml`.
# The results stay on the volume lbbd-runs. See docs/how-to/clusters.md.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: lbbd-runs
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: lbbd
spec:
  # If the head is lost, KubeRay runs the job again on a new cluster, and --resume goes on from the volume.
  # The first time, there is nothing to resume, and the run starts afresh.
  entrypoint: lbbd solve county --out /runs/county --resume time_limit=1800
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"  # as in the image: the newest that lbbd allows
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "2"  # The other two are left to the driver and to Ray.
      template:
        spec:
          securityContext: {fsGroup: 1000}
          containers:
            - name: head
              image: CHANGE-ME  # the image that you built
              resources:
                requests: {cpu: "4", memory: 8Gi}
                limits: {cpu: "4", memory: 8Gi}
              volumeMounts:
                - {name: runs, mountPath: /runs}
          volumes:
            - name: runs
              persistentVolumeClaim: {claimName: lbbd-runs}
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: CHANGE-ME  # the image that you built
                resources:
                  requests: {cpu: "8", memory: 12Gi}
                  limits: {cpu: "8", memory: 12Gi}
