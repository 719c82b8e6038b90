# A sweep as a KubeRay job. NOT TRIED: it has never been applied to a Kubernetes cluster.
# It needs an image with doe-orchestrator installed, a claim named doe-results, and a secret
# named doe with the keys ray-token and tracking-uri.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: doe-sweep
spec:
  entrypoint: python -m orchestrator +sweep=novde_logistic scale=paper output=/results
  shutdownAfterJobFinishes: true
  submitterPodTemplate:
    spec:
      restartPolicy: Never
      containers:
        - name: submitter
          image: doe-orchestrator:0.1.0
          env:
            - &mode {name: RAY_AUTH_MODE, value: token}
            - &token
              name: RAY_AUTH_TOKEN
              valueFrom: {secretKeyRef: {name: doe, key: ray-token}}
  rayClusterSpec:
    rayVersion: 2.61.0
    headGroupSpec:
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          containers:
            - name: head
              image: doe-orchestrator:0.1.0
              env:
                - *mode
                - *token
                - name: MLFLOW_TRACKING_URI
                  valueFrom: {secretKeyRef: {name: doe, key: tracking-uri}}
              resources:
                limits: {cpu: 2, memory: 6Gi}
              volumeMounts:
                - {name: results, mountPath: /results}
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: doe-results}
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: doe-orchestrator:0.1.0
                env: [*mode, *token]
                resources:
                  limits: {cpu: 8, memory: 8Gi}
