# A sweep as a KubeRay job, on 0 to 16 workers of 8 CPUs. It is written for KubeRay 1.6.
# NOT TRIED on Kubernetes. Its fields were checked by reading KubeRay's reference for ray.io/v1,
# its authOptions also against the RayJob schema, and its pods against the Kubernetes schema.
#
# Make an image with doe-orchestrator installed, a volume claim named doe-results, and a secret:
#   kubectl create secret generic doe \
#     --from-file=auth_token=$HOME/.ray/auth_token --from-file=tracking_uri=uri.txt
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: doe-sweep
spec:
  entrypoint: python -m orchestrator +sweep=novde_logistic scale=paper output=/results
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"          # that of the image
    authOptions:                  # KubeRay gives the token to every pod, and to the submitter
      mode: token
      secretName: doe             # its key must be auth_token
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          containers:
            - name: head
              image: doe-orchestrator:latest
              env:
                - {name: RAY_USAGE_STATS_ENABLED, value: "0"}
                - name: MLFLOW_TRACKING_URI
                  valueFrom: {secretKeyRef: {name: doe, key: tracking_uri}}
              resources:
                limits: {cpu: "2", memory: 6Gi}
              volumeMounts:
                - {name: results, mountPath: /results}
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: doe-results}
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: doe-orchestrator:latest
                resources:
                  limits: {cpu: "8", memory: 8Gi}
